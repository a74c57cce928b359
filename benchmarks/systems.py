"""The systems that we share with a peer, as plain numbers that every engine reads. Units: nm, ns, kJ/mol and K."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

GAS_CONSTANT = 8.31446261815324e-3
STOKES = 0.214720  # D times the radius, at 293.15 K and 1 mPa·s
MICROMOLAR = 6.02214076e-7


class Species(NamedTuple):
    name: str
    number: int
    radius: float
    diffusion: float
    on_surface: bool = False


class MassAction(NamedTuple):
    """A reaction with a measured rate constant and no radius. With `backward`, it is reversible."""

    reactants: tuple[str, ...]
    products: tuple[str, ...]
    forward: float
    backward: float | None = None


class Binding(NamedTuple):
    """A + B -> C and C -> A + B. Both rates are microscopic; Smoldyn needs the macroscopic one."""

    on: float
    off: float
    radius: float
    macroscopic: float | None = None


class Chains(NamedTuple):
    """Consecutive molecules are bonded, and would lie straight. Both constants have the ½."""

    beads: int
    bond_k: float
    bond_length: float
    angle_k: float


class Vesicle(NamedTuple):
    """An icosphere of 20·4^subdivisions faces around the origin. Molecules are inside it or on it."""

    radius: float
    subdivisions: int


class Capsule(NamedTuple):
    """A spherocylinder along z, whose `length` excludes its caps. Molecules start inside it, or on its upper cap."""

    radius: float
    length: float

    @property
    def area(self) -> float:
        return 2 * np.pi * self.radius * (self.length + 2 * self.radius)

    @property
    def volume(self) -> float:
        return np.pi * self.radius**2 * (self.length + 4 / 3 * self.radius)


@dataclass(frozen=True)
class System:
    """A periodic box around the origin. All pairs repel with the constant `repulsion`, bonded ones included.

    The box is a cube with the edge `box`, except that a capsule adds its length along z.
    """

    box: float
    dt: float
    species: tuple[Species, ...]
    temperature: float = 293.0
    repulsion: float = 0.0
    binding: Binding | None = None
    chains: Chains | None = None
    vesicle: Vesicle | None = None
    capsule: Capsule | None = None
    reactions: tuple[MassAction, ...] = ()

    @property
    def edges(self) -> tuple[float, float, float]:
        return self.box, self.box, self.box + (self.capsule.length if self.capsule else 0)

    @property
    def on_surface(self) -> set[str]:
        return {species.name for species in self.species if species.on_surface}

    @property
    def size(self) -> int:
        return sum(species.number for species in self.species)

    def adsorbs(self, reaction: MassAction) -> bool:
        """Whether this is adsorption to the bare membrane, whose constant is in nm/ns."""
        return self.on_surface.isdisjoint(reaction.reactants) and not self.on_surface.isdisjoint(reaction.products)

    def start(self) -> dict[str, np.ndarray]:
        """Uniform positions in the box for each species, the same for every engine. Chains start straight."""
        rng = np.random.default_rng(1)
        if not self.chains:
            return {s.name: rng.uniform(-self.box / 2, self.box / 2, (s.number, 3)) for s in self.species}
        directions = rng.normal(size=(self.size // self.chains.beads, 1, 3))
        bonds = self.chains.bond_length * directions / np.linalg.norm(directions, axis=-1, keepdims=True)
        positions = rng.uniform(0, self.box, bonds.shape) + np.arange(self.chains.beads)[:, None] * bonds
        return {self.species[0].name: positions.reshape(-1, 3) % self.box - self.box / 2}


def crowded(n: int = 10_000, box: float | None = None, speedup: float = 1) -> System:
    """The benchmark of ReaDDy 2 (Hoffmann, Fröhner and Noé 2019). `speedup` multiplies both rates."""
    return System(
        box=box or (n / 0.003141) ** (1 / 3),
        dt=0.1,
        species=(
            Species("A", n // 4, 1.5, 0.1431),
            Species("B", n // 4, 3, 0.0716),
            Species("C", n // 2, 3.12, 0.06882),
        ),
        repulsion=10,
        binding=Binding(1e-3 * speedup, 5e-5 * speedup, 4.5) if speedup else None,
    )


def polydisperse(ratio: float = 4) -> System:
    """8,800 small spheres, and spheres `ratio` times their size that fill 35% of the box, which grows to hold them."""
    small, large = 2.5, 2.5 * ratio
    box = max(150, 5 * large)
    number = round(280 * (box / 150 * 10 / large) ** 3)
    species = Species("S", 8800, small, STOKES / small), Species("L", number, large, STOKES / large)
    return System(box, dt=0.1, species=species, temperature=293.15, repulsion=100)


def polymers() -> System:
    chains = Chains(beads=20, bond_k=100, bond_length=1, angle_k=20)
    return System(box=60, dt=0.005, species=(Species("M", 10_000, 0.5, 0.1),), repulsion=100, chains=chains)


def dilute(n: int = 100_000, speedup: float = 1) -> System:
    """Points at 10 µM. `speedup` multiplies the concentration and the rate of fission, and so both fluxes."""
    return System(
        box=(n / (10 * MICROMOLAR * speedup)) ** (1 / 3),
        dt=10,
        species=(Species("A", n // 4, 0, 0.1), Species("B", n // 4, 0, 0.1), Species("C", n // 2, 0, 0.1)),
        binding=Binding(1e-3, 1e-6 * speedup, 5, macroscopic=0.5),
    )


def vesicle(n: int = 50_000, subdivisions: int = 4) -> System:
    return System(box=1020, dt=100, species=(Species("A", n, 0, 0.1),), vesicle=Vesicle(500, subdivisions))


def membrane(n: int = 50_000, subdivisions: int = 4) -> System:
    return System(box=1020, dt=100, species=(Species("A", n, 0, 0.1, True),), vesicle=Vesicle(500, subdivisions))


def enzyme(n: int = 10_000, dt: float = 1e6) -> System:
    """Smoldyn's own benchmark (Andrews, Addy, Brent and Arkin 2010): Michaelis–Menten kinetics at steps of 1 ms."""
    numbers = {"E": round(n / 11), "S": n - round(n / 11), "ES": 0, "P": 0}
    return System(
        box=4496.4 * (n / 10_000) ** (1 / 3),
        dt=dt,
        species=tuple(Species(name, number, 0, 0.01) for name, number in numbers.items()),
        reactions=(MassAction(("E", "S"), ("ES",), 0.01, 1e-9), MassAction(("ES",), ("E", "P"), 1e-9)),
    )


def calcium(dt: float = 1000) -> System:
    """Calcium that binds a mobile buffer, and immobile proteins on the membrane of a spine head."""
    in_volume = Species("Ca", 1500, 0, 0.22), Species("B", 2500, 0, 0.028), Species("CaB", 0, 0, 0.028)
    return System(
        box=580,
        dt=dt,
        species=(*in_volume, Species("P", 1000, 0, 0, True), Species("PCa", 0, 0, 0, True)),
        vesicle=Vesicle(280, 3),
        reactions=(MassAction(("Ca", "B"), ("CaB",), 0.166, 2e-6), MassAction(("P", "Ca"), ("PCa",), 0.249, 2e-6)),
    )


def min_proteins(released: bool = False, inert: bool = False) -> System:
    """The Min oscillation of E. coli (Huang, Meir and Wingreen 2003). MinD is d on the membrane, and de with MinE.

    With `released`, MinD starts in the volume, and the cell stays well mixed for a second. `inert` has no reactions.
    """
    numbers = {"D": 4000 * released, "Dadp": 0, "E": 1400, "d": 4000 * (not released), "de": 0}
    in_volume = [Species(name, numbers[name], 0, 2.5e-3) for name in ("D", "Dadp", "E")]
    on_surface = [Species(name, numbers[name], 0, 1e-5, True) for name in ("d", "de")]
    reactions = (
        MassAction(("D",), ("d",), 2.5e-8),
        MassAction(("d", "D"), ("d", "d"), 0.0015),
        MassAction(("de", "D"), ("de", "d"), 0.0015),
        MassAction(("d", "E"), ("de",), 0.093),
        MassAction(("de",), ("Dadp", "E"), 7e-10),
        MassAction(("Dadp",), ("D",), 1e-9),
    )
    species = (*in_volume, *on_surface)
    return System(box=1020, dt=2e6, species=species, capsule=Capsule(500, 3000), reactions=() if inert else reactions)


def mass_action(system: System, time: float) -> dict[str, tuple[float, float]]:
    """Return each count at this time by the rate equations, with its standard deviation in one run.

    The deviation follows from the linear noise approximation. Both are integrated by the midpoint rule.
    """
    names, volume = [each.name for each in system.species], system.box**3
    if system.vesicle:
        import trimesh

        volume = trimesh.creation.icosphere(system.vesicle.subdivisions, system.vesicle.radius).volume
    if system.capsule:
        volume = system.capsule.volume
    steps = [
        (each.reactants, each.products, each.forward * (system.capsule.area / volume if system.adsorbs(each) else 1))
        for each in system.reactions
    ]
    steps += [(each.products, each.reactants, each.backward) for each in system.reactions if each.backward]
    orders, made = (np.array([[step[side].count(name) for name in names] for step in steps]) for side in (0, 1))
    changes, constants = (made - orders).T, np.array([k * volume ** (1.0 - len(left)) for left, _, k in steps])

    def derivatives(counts: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        fluxes = constants * np.prod(counts**orders, axis=1)
        drift = changes @ (fluxes[:, None] * orders / counts) @ covariance
        return changes @ fluxes, drift + drift.T + changes * fluxes @ changes.T

    counts, covariance = np.array([each.number + 1e-9 for each in system.species]), np.zeros((len(names),) * 2)
    for step in np.full(2000, time / 2000):
        first = derivatives(counts, covariance)
        second = derivatives(counts + step / 2 * first[0], covariance + step / 2 * first[1])
        counts, covariance = counts + step * second[0], covariance + step * second[1]
    return dict(zip(names, zip(counts.tolist(), np.sqrt(covariance.diagonal()).tolist(), strict=True), strict=True))
