"""Reactions in the form that the engine runs: one `Rule` for each direction. Units are nm, ns and kJ/mol."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pyrid_like.codes import BondChange, Fate, Layout, Side
from pyrid_like.model.reactions.paths import PathCondition
from pyrid_like.model.time_course import TimeCourse

SUFFIXES = (":forward", ":backward")  # appended to the name of a `<->` reaction to name its two rules


@dataclass(frozen=True)
class Reactant:
    """One reactant of a rule: the conditions that it must meet, and what the reaction does to it."""

    name: str
    whole: bool = False  # matches only a molecule of this species, not a bead of this type in a rigid molecule
    via: str | None = None  # the distance is measured from each bead of this type; None is the center
    topology: str | None = None  # the type that its topology must have; None is any
    free: bool = False  # matches only a molecule with no bonds
    side: Side = Side.ANY
    fate: Fate = Fate.KEEP
    product: str | None = None  # its name after the reaction (unchanged for KEEP); None if it is removed
    product_side: Side = Side.ANY  # ANY leaves it where it is
    product_topology: str | None = None  # None keeps the type; "" removes it if the molecule is left unbonded


@dataclass(frozen=True)
class Emission:
    """The molecules of one species that a rule creates."""

    molecule: str
    count: int = 1
    side: Side = Side.ANY  # ANY is where the reactants are: on the surface if one of them is
    via: str | None = None  # the sampled separation is measured to a bead of this type; None is the center


@dataclass(frozen=True)
class Coupling:
    """How the conversion of a measured constant changes with the time courses of the pair reactions beside it."""

    inputs: tuple[TimeCourse, ...]  # one or two
    # The factor by which to divide the rule's rate, on the grid that `time_courses.grid_factors` gives for each input
    divisors: tuple[float, ...]


@dataclass(frozen=True)
class Rule:
    """One direction of a reaction, with a microscopic rate."""

    name: str
    reactants: tuple[Reactant, ...] = ()
    emitted: tuple[Emission, ...] = ()
    layout: Layout = Layout.IN_PLACE
    bond: BondChange = BondChange.NONE
    rate: float = 0.0  # per ns; a source's is also per nm³ (nm² with `on`); with `rate_function`, its upper bound
    radius: float = 0.0  # 0 for a rule that has none
    weights: tuple[float, float] = (0.5, 0.5)  # they sum to 1
    inside: tuple[str, ...] | None = None
    on: tuple[str, ...] | None = None
    region: str | None = None
    within: Any = None  # a shape
    loops: int = 0  # a new bond may close a ring if its beads are at least this many bonds apart; 0 always, -1 never
    beyond: float = 0.0  # a bond breaks only if it is longer than this
    balanced: bool = False  # obeys detailed balance: each attempt must pass a Metropolis test
    lowest_energy: float = 0.0  # a balanced dissociation samples poses ∝ exp(−max(U_AB, lowest_energy)/kT)
    marks_siblings: bool = False  # the two molecules that an event leaves count as siblings
    sibling_delay: float = 0.0  # in ns; for this long, the rule ignores a pair of siblings
    rate_function: Callable[[Any, Any], float] | None = None
    conditions: tuple[PathCondition, ...] = ()
    is_total: bool = False  # a source's `rate` is that of its whole place
    is_clamp: bool = False  # the source of a clamp, whose `rate` is the concentration
    course: TimeCourse | None = None  # `rate` applies at its peak
    coupling: Coupling | None = None

    @property
    def reaction_name(self) -> str:
        """The name of the reaction, without ":forward" or ":backward"."""
        return self.name.rpartition(":")[0] if self.name.endswith(SUFFIXES) else self.name

    @property
    def is_boundary(self) -> bool:
        """Whether a molecule in a volume reacts with a bare membrane. `rate` is then in nm/ns."""
        return len(self.reactants) == 1 and self.reactants[0].side in (Side.IN, Side.OUT)
