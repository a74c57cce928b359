"""The records that store reactions as the user declared them. They are immutable and in nm and ns."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any

from pyrid_like.errors import ModelError
from pyrid_like.model.time_course import TimeCourse

RATE_OPTIONS = ("rate", "macroscopic_rate", "total_rate")


@dataclass(frozen=True, repr=False)
class Reaction:
    """A reaction that was declared with `Model.add_reaction`, which describes each option in full.

    Exactly one of `rate`, `macroscopic_rate` and `total_rate` is set. For `<->`, it is the pair (forward, backward).
    For a time course, it is the largest value. An option that was not given is None.

    Attributes:
        name: The key of the reaction in `model.reactions`.
        equation: The equation, with standard spacing.
        rate: The microscopic rate in 1/ns, or a function of two topologies. With no reactant, it is per nm³ and ns, or
            per nm² and ns with `on`. With a bare membrane, it is in nm/ns.
        macroscopic_rate: The macroscopic rate constant, in nm and ns.
        max_rate: The upper bound of a rate function, in 1/ns.
        radius: The reaction radius, in nm.
        weights: The two weights that position the products of a fusion or fission. They sum to 1.
        keep: The molecule that persists through a fusion or fission.
        via: The two bead types between which the distance is measured. None stands for a molecule's center.
        inside: The compartments to whose volumes the reaction is restricted.
        on: The compartments to whose membranes the reaction is restricted.
        region: The membrane region to which the reaction is restricted.
        within: The shape to which the reaction is restricted.
        loops: False if a new bond may not close a ring, or the minimum number of bonds between two beads that close
            one. None allows every ring.
        beyond: The length in nm that a bond must exceed in order to break.
        spacing: The typical distance between partners on a surface, in nm.
        detailed_balance: Whether each attempt must pass a Metropolis test.
        given: The paths from its reactants that must all exist.
        unless: The paths from its reactants of which none may exist.
        total_rate: The events of a source per ns, over its whole place.
        courses: For each direction, the `TimeCourse` of its rate or None. It is None if no rate varies.
        clamp: True for a clamp from `Model.add_clamp`. Its `rate` is infinity and the concentration, per nm³.
    """

    name: str
    equation: str
    rate: Any = None
    macroscopic_rate: Any = None
    max_rate: float | None = None
    radius: float | None = None
    weights: tuple[float, float] | None = None
    keep: str | None = None
    via: tuple[str | None, str | None] | None = None
    inside: tuple[str, ...] | None = None
    on: tuple[str, ...] | None = None
    region: str | None = None
    within: Any = None
    loops: bool | int | None = None
    beyond: float | None = None
    spacing: float | None = None
    detailed_balance: bool = False
    given: tuple[str, ...] | None = None
    unless: tuple[str, ...] | None = None
    total_rate: Any = None
    courses: tuple[TimeCourse | None, ...] | None = None
    clamp: bool | None = None

    @property
    def _given_rate(self) -> Any:
        """The rate that needs no conversion: `rate` or `total_rate`. It is None for a measured constant."""
        return self.total_rate if self.rate is None else self.rate

    def _course(self, direction: int) -> TimeCourse | None:
        return self.courses[direction] if self.courses else None

    def _arguments(self) -> dict[str, Any]:
        """Return the fields as they were given, with each time course in place of its largest value."""
        given = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "courses"}
        for option in RATE_OPTIONS:
            if self.courses and given[option] is not None:
                values = tuple(self._course(i) or peak for i, peak in enumerate(as_tuple(given[option])))
                given[option] = values if len(values) == 2 else values[0]
        return given

    def __repr__(self) -> str:
        given = dict(list(self._arguments().items())[2:])
        if self.detailed_balance == ("<->" in self.equation):
            del given["detailed_balance"]
        if self.name != self.equation:
            given["name"] = self.name
        options = ", ".join(f"{option}={value!r}" for option, value in given.items() if value is not None)
        return f"Reaction({self.equation!r}, {options})"


@dataclass(frozen=True)
class StructuralReaction:
    """A reaction in which a Python function edits a topology, as declared with `Model.add_topology_reaction`.

    `rate` is in 1/ns, and is a number or a function of the topology. A function is evaluated whenever the topology
    changes, and also every `every_steps` steps or `every_time` ns if one of those is set.
    """

    name: str
    topology: str
    rate: float | Callable[[Any], float]
    action: Callable[[Any, Any], Any]
    every_steps: int | None = None
    every_time: float | None = None


@dataclass(frozen=True)
class MissingFunction:
    """A placeholder for a Python function in a model that was loaded from a file, since files store no code.

    `key` is the key under which the user supplies the function in `callables`.
    """

    key: str

    @property
    def remedy(self) -> str:
        return f"a file does not hold Python functions. Supply this one with callables={{{self.key!r}: function}}."

    def __call__(self, *arguments: Any) -> Any:
        raise ModelError(self.remedy)


def as_tuple(rates: Any) -> tuple[float, ...]:
    """Return the one rate of `->`, or the two of `<->`, as a tuple."""
    return rates if isinstance(rates, tuple) else (rates,)


@contextmanager
def error_context(name: object) -> Iterator[None]:
    """Prefix the message of any `ModelError` raised in this block with the reaction's name."""
    try:
        yield
    except ModelError as error:
        shown = name if len(str(name)) <= 200 else f"{str(name)[:200]}…"
        raise ModelError(f'reaction "{shown}": {error}') from None
