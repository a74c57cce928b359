"""The records that hold everything added to a model. Units are nm, ns, kJ/mol and K, and every entry is immutable."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from pyrid_like import units
from pyrid_like.errors import ModelError, did_you_mean
from pyrid_like.geometry.box import Box, vector_text
from pyrid_like.model.time_course import TimeCourse


class Record:
    """Base class of frozen dataclasses that hold arrays. They compare by value, and copies of them stay read-only."""

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and all(
            _equal(getattr(self, each.name), getattr(other, each.name))
            for each in fields(self)  # type: ignore[arg-type]
            if each.compare
        )

    def __hash__(self) -> int:
        return hash(type(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, units.frozen(value) if isinstance(value, np.ndarray) else value)


def _equal(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    return bool(first == second)


@dataclass(frozen=True)
class Bead:
    """A bead type: a sphere that feels forces and can react. These are the values of `model.beads`.

    Attributes:
        name: The name of the type.
        radius: The radius, in nm. It is 0 for a patch or a point particle.
        valence: The maximum number of bonds of one bead, or None for no limit.
        color: The color in pictures, as "#rrggbb".
    """

    name: str
    radius: float
    valence: int | None = None
    color: str = "#808080"


@dataclass(frozen=True, eq=False)
class Body(Record):
    """The beads and diffusion tensors of a molecule, as the user gave them.

    A tensor that is None is computed from the beads, and so changes when their radii do.
    """

    bead_types: tuple[str, ...]
    positions: np.ndarray
    diffusion: np.ndarray | None = None
    rotational_diffusion: np.ndarray | None = None
    coupling: np.ndarray | None = None
    method: str = "rpy"


@dataclass(frozen=True, eq=False, repr=False)
class Molecule(Record):
    """A molecule type: a rigid body of one or more beads. These are the values of `model.molecules`.

    The three 3×3 tensors are in the body frame and refer to its origin. The full 6×6 diffusion tensor is [[diffusion,
    couplingᵀ], [coupling, rotational_diffusion]].

    Attributes:
        name: The name of the type.
        diffusion: The translational diffusion tensor, in nm²/ns.
        rotational_diffusion: The rotational diffusion tensor, in 1/ns.
        coupling: The translation–rotation coupling tensor, in nm/ns.
        height: The offset of the beads along the surface normal when the molecule is on a membrane, in nm.
        color: The color in pictures, as "#rrggbb".
    """

    name: str
    diffusion: np.ndarray
    rotational_diffusion: np.ndarray
    coupling: np.ndarray
    height: float
    color: str
    _positions: np.ndarray  # (n, 3), relative to the origin that the tensors refer to
    _body: Body

    @property
    def beads(self) -> list[tuple[str, np.ndarray]]:
        """A list of (bead type, position) for each bead. Positions are in nm, in the body frame."""
        return list(zip(self._bead_types, self._positions, strict=True))

    @property
    def _bead_types(self) -> tuple[str, ...]:
        return self._body.bead_types

    @property
    def _simple(self) -> bool:
        """Whether this is a one-bead molecule that shares its name with its bead type."""
        return self._bead_types == (self.name,)

    @property
    def _oriented(self) -> bool:
        """Whether the orientation must be integrated.

        It must if a bead is off the origin, there is a `height`, diffusion is anisotropic, or the user gave a nonzero
        `rotational_diffusion`.
        """
        isotropic = np.array_equal(self.diffusion, self.diffusion[0, 0] * np.eye(3))
        rotation_given = self._body.rotational_diffusion is not None and self.rotational_diffusion.any()
        return bool(self._positions.any() or self.height or rotation_given or not isotropic)

    def __repr__(self) -> str:
        count = len(self._bead_types)
        return (
            f"<Molecule {self.name}: {count} bead{'s' * (count != 1)}, D = {principal_text(self.diffusion)} nm²/ns, "
            f"D_r = {principal_text(self.rotational_diffusion)} /ns>"
        )


def principal_text(tensor: np.ndarray) -> str:
    """Format the principal values of a tensor, as a single number if they are equal."""
    values = [float(f"{value:.4g}") for value in np.linalg.eigvalsh(tensor)]
    return f"{values[0]:g}" if len(set(values)) == 1 else vector_text(values)


End = tuple[int, int]  # one end of a bond in a template: (molecule index, index of the bead in that molecule)


@dataclass(frozen=True, eq=False, repr=False)
class Topology(Record):
    """A topology type: a name for groups of bonded molecules. These are the values of `model.topologies`.

    If it lists `molecules`, it is also a template that a simulation can place.

    Attributes:
        name: The name of the type.
        molecules: The names of the template's n molecules, in order. It is empty if there is no template.
        bonds: The template's bonds, each as a pair of (molecule index, bead index).
        positions: The origins of the molecules in nm, with shape (n, 3), or None if they are generated at placement.
    """

    name: str
    molecules: tuple[str, ...] = ()
    bonds: tuple[tuple[End, End], ...] = ()
    positions: np.ndarray | None = None  # if None, `conformations.lay_out` generates them

    def __repr__(self) -> str:
        template = f": {len(self.molecules)} molecules, {len(self.bonds)} bonds" if self.molecules else ""
        return f"<Topology {self.name}{template}>"


@dataclass(frozen=True)
class Bath:
    """A reservoir of fixed concentration beyond the open walls. These are the values of `model.baths`.

    `inside` and `on` are both None for a bath that was declared with neither, in a box without compartments.

    Attributes:
        molecule: The name of the molecule type.
        concentration: The number of molecules per nm³, or per nm² if `on` is set. With a `course`, its largest value.
        inside: The compartment whose volume the bath feeds, or None.
        on: The compartment whose membrane the bath feeds, or None.
        course: The `TimeCourse` of the concentration, or None if that is constant.
    """

    molecule: str
    concentration: float
    inside: str | None = None
    on: str | None = None
    course: TimeCourse | None = None

    @property
    def _key(self) -> tuple[str, str, str]:
        return (self.molecule, "inside", self.inside or "") if self.on is None else (self.molecule, "on", self.on)


@dataclass(frozen=True)
class Fence:
    """A barrier along the border of a membrane region, for one molecule. These are the values of `model.fences`.

    Attributes:
        molecule: The name of the molecule type.
        on: The compartment or sheet whose membrane has the region.
        region: The region that the fence encloses.
        inward: The permeability into the region, in nm/ns.
        outward: The permeability out of the region, in nm/ns.
    """

    molecule: str
    on: str
    region: str
    inward: float
    outward: float

    @property
    def _key(self) -> tuple[str, str, str]:
        return self.molecule, self.on, self.region


@dataclass(frozen=True)
class LocalDiffusion:
    """The diffusion coefficient of one molecule in one place. These are the values of `model.local_diffusion`.

    Attributes:
        molecule: The name of the molecule type.
        diffusion: The translational diffusion coefficient there, in nm²/ns.
        inside: The compartment in whose volume it holds, or None.
        on: The compartment or sheet on whose membrane it holds, or None.
        region: The region of that membrane, or None for all of it.
    """

    molecule: str
    diffusion: float
    inside: str | None = None
    on: str | None = None
    region: str | None = None

    @property
    def _key(self) -> tuple[str, str, str, str | None]:
        if self.on is None:
            return self.molecule, "inside", self.inside or "", None
        return self.molecule, "on", self.on, self.region


@dataclass(frozen=True)
class InitialAmounts:
    """The species of a network that are `inside` some volumes or `on` one membrane, whose size is in nm³ or nm²."""

    inside: tuple[str, ...] | None
    on: str | None
    size: float
    counts: tuple[tuple[str, float], ...]  # each species and its number of molecules, scaled but not rounded


@dataclass(frozen=True)
class AddedNetwork:
    """What `add_network` keeps besides molecules and reactions. `name` is a digest of the file's content."""

    name: str
    amounts: tuple[InitialAmounts, ...]
    fixed: tuple[tuple[str, float], ...]  # the species that are constants and not molecules, with their amounts
    reactions: tuple[str, ...]

    @property
    def species(self) -> set[str]:
        return {name for name, _ in self.fixed} | {name for each in self.amounts for name, _ in each.counts}


@dataclass(frozen=True)
class Term:
    """A potential on one tuple of names, as declared. `force_field` resolves these into tables by bead type."""

    names: tuple[str, ...]
    potential: Any  # for a wall, the stiffness
    exclude_pair: bool = True  # bonds only
    repeat: str = field(default="refuse", compare=False)  # if its class is already there: "refuse", "replace" or "add"


TERM_KINDS = ("pair", "external", "wall", "bond", "angle", "torsion")


class VersionedDict(dict):
    """A dictionary with a `version`, which is replaced by every change and shared by copies.

    Its values must be immutable. Two of them with the same version then hold the same entries.
    """

    def __init__(self, entries: Any = ()) -> None:
        super().__init__(entries)
        self.version = getattr(entries, "version", None) or object()

    def __setitem__(self, key: Any, value: Any) -> None:
        self.version = object()
        super().__setitem__(key, value)

    def __delitem__(self, key: Any) -> None:
        self.version = object()
        super().__delitem__(key)

    def _unsupported(self, *arguments: Any, **options: Any) -> Any:
        raise TypeError("a VersionedDict is changed only by setting and deleting items")

    update = pop = popitem = clear = setdefault = __ior__ = _unsupported


@dataclass
class Declarations:
    """Everything that was added to a model, in order. `beads` includes the bead of each one-bead molecule."""

    box: Box
    kT: float
    temperature: float
    viscosity: float  # mPa·s
    beads: dict[str, Bead] = field(default_factory=dict)
    molecules: dict[str, Molecule] = field(default_factory=dict)
    topologies: dict[str, Topology] = field(default_factory=dict)
    compartments: dict[str, Any] = field(default_factory=dict)  # of Mesh
    reactions: dict[str, Any] = field(default_factory=dict)  # of Reaction
    baths: dict[tuple[str, str, str], Bath] = field(default_factory=dict)  # by molecule, "inside" or "on", compartment
    potentials: dict[str, tuple[Term, ...]] = field(default_factory=lambda: dict.fromkeys(TERM_KINDS, ()))
    networks: dict[str, AddedNetwork] = field(default_factory=dict)
    fences: dict[tuple, Fence] = field(default_factory=dict)
    local_diffusion: dict[tuple, LocalDiffusion] = field(default_factory=dict)

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, VersionedDict(value) if isinstance(value, dict) else value)

    def copy(self) -> "Declarations":
        """Return an independent record that shares the immutable entries."""
        return replace(self)

    def molecule(self, name: Any, what: str) -> Molecule:
        """Return the molecule with this name, or raise a `ModelError` whose message starts with `what`."""
        if isinstance(name, str) and name in self.molecules:
            return self.molecules[name]
        if isinstance(name, str) and (name in self.beads or name in self.topologies):
            kind = "a bead" if name in self.beads else "a topology type"
            raise ModelError(f'{what}: "{name}" is {kind}, but a molecule is needed here.')
        raise ModelError(f"{what}: there is no molecule {units.shown(name)}. {did_you_mean(name, self.molecules)}")

    def bead(self, name: Any, what: str) -> Bead:
        """Return the bead type with this name, or raise a `ModelError` whose message starts with `what`."""
        if isinstance(name, str) and name in self.beads:
            return self.beads[name]
        if isinstance(name, str) and name in self.molecules:
            beads = ", ".join(f'"{bead}"' for bead in dict.fromkeys(self.molecules[name]._bead_types))
            raise ModelError(f'{what}: "{name}" is a rigid molecule, but a bead is needed here. Its beads are {beads}.')
        raise ModelError(f"{what}: there is no bead {units.shown(name)}. {did_you_mean(name, self.beads)}")
