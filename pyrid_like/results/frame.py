"""A `Frame`: every molecule, bead and bond at one moment."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyrid_like.errors import FileError, ModelError, counted, did_you_mean
from pyrid_like.geometry.box import Box
from pyrid_like.model.model import Model
from pyrid_like.results.catalog import Catalog, FrameData
from pyrid_like.results.display import html_table
from pyrid_like.results.omissions import Omissions
from pyrid_like.results.unwinding import made_whole

__all__ = ["Beads", "Frame", "Topology"]


@dataclass(frozen=True, eq=False, repr=False)
class Beads:
    """The beads of a frame, molecule by molecule. Molecules are whole, so a bead may jut out of a periodic box."""

    types: np.ndarray  # (b,) names
    positions: np.ndarray  # (b, 3) nm
    radii: np.ndarray  # (b,) nm
    molecule: np.ndarray  # (b,) ids

    def __len__(self) -> int:
        return len(self.types)

    def __repr__(self) -> str:
        return f"<Beads: {len(self):,}, with types, positions, radii and molecule>"


@dataclass(frozen=True, eq=False, repr=False)
class Topology:
    """Molecules that are joined by bonds."""

    type: str | None  # None if it was given no type
    ids: np.ndarray  # of its molecules, ascending
    bonds: np.ndarray  # (m, 2) rows of frame.beads
    positions: np.ndarray  # (n, 3) nm, of its molecules' centers, followed along the bonds through periodic walls

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        kind = f" {self.type}" if self.type else ""
        return f"<Topology{kind}: {counted(len(self), 'molecule')}, {counted(len(self.bonds), 'bond')}>"


class Frame:
    """The n molecules of one moment, with rows in id order. It is a copy: changing it changes no simulation."""

    def __init__(
        self,
        catalog: Catalog,
        data: FrameData,
        model: Callable[[], Model] | None = None,
        omissions: Omissions | None = None,
    ) -> None:
        self._catalog = catalog
        self._data = data
        self._get_model = model
        self._omissions = omissions or Omissions()

    @property
    def _model(self) -> Model | None:
        """The model, for its membranes. None if the frame has been pickled, or if its file is gone or overwritten."""
        try:
            return self._get_model() if self._get_model else None
        except FileError:
            return None

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the model, whose meshes are large and whose functions may not pickle."""
        return Frame, (self._catalog, self._data, None, self._omissions)

    def _subset(self, chosen: np.ndarray) -> "Frame":
        """The molecules where the mask is true."""
        return Frame(self._catalog, self._data.subset(chosen), self._get_model, self._omissions)

    @property
    def step(self) -> int:
        """The number of steps taken."""
        return int(self._data.step)

    @property
    def time(self) -> float:
        """The simulated time, in ns."""
        return float(self._data.time)

    @cached_property
    def box(self) -> Box:
        """The box at this moment; a barostat changes its size."""
        return Box(self._data.box_size, boundary=self._catalog.boundary, center=self._catalog.box_center)

    @property
    def ids(self) -> np.ndarray:
        """(n,) ids, ascending. An id is never reused."""
        return self._data.ids

    @cached_property
    def species(self) -> np.ndarray:
        """(n,) names."""
        return _named(self._catalog.species, self._data.species)

    @property
    def positions(self) -> np.ndarray:
        """(n, 3) centers inside the box, in nm."""
        return self._data.positions

    @property
    def unwrapped(self) -> np.ndarray:
        """(n, 3) centers in nm, followed through periodic walls: position + crossings × the present box size."""
        return self._data.positions + self._data.images * self._data.box_size

    @property
    def orientations(self) -> np.ndarray:
        """(n, 4) quaternions (w, x, y, z) that turn the body frame into the lab frame."""
        return self._data.orientations

    @cached_property
    def compartment(self) -> np.ndarray:
        """(n,) names of the compartment that each molecule is in or on; "" is outside."""
        return _named(self._catalog.compartments, self._data.compartment)

    @property
    def on_surface(self) -> np.ndarray:
        """(n,) whether each molecule is on a membrane."""
        return self._data.on_surface

    @property
    def forces(self) -> np.ndarray:
        """(n, 3) forces in kJ/mol/nm. A trajectory has them only with `Trajectory(forces=True)`."""
        return _recorded(self._data.forces, "forces")

    @property
    def torques(self) -> np.ndarray:
        """(n, 3) torques in the lab frame, in kJ/mol. A trajectory has them only with `Trajectory(forces=True)`."""
        return _recorded(self._data.torques, "torques")

    @cached_property
    def beads(self) -> Beads:
        """The beads of all molecules, with `types`, `positions`, `radii` and `molecule` (ids)."""
        data, catalog = self._data, self._catalog
        radii = np.array(catalog.bead_radii)[data.bead_types]
        return Beads(_named(catalog.bead_types, data.bead_types), data.bead_positions, radii, data.bead_molecule)

    @property
    def bonds(self) -> np.ndarray:
        """(m, 2) rows of `beads`."""
        return self._data.bonds

    @cached_property
    def topologies(self) -> tuple[Topology, ...]:
        """The groups of bonded molecules, by lowest id. A lone molecule is one only if it has a topology type."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        self._omissions.require_whole_topologies()
        data = self._data
        ends = data.owners()[data.bonds]
        members = np.union1d(ends, np.flatnonzero(data.topology_type >= 0))
        if not len(members):
            return ()
        graph = coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(len(self), len(self)))
        _, group = connected_components(graph, directed=False)
        rows, bonds = _grouped(members, group[members]), _grouped(data.bonds, group[ends[:, 0]])
        whole = made_whole(data.positions, ends, self.box.size * self.box.periodic)
        types = (*self._catalog.topology_types, None)  # so that −1 gives None
        return tuple(
            Topology(types[data.topology_type[own[0]]], data.ids[own], bonds.get(label, data.bonds[:0]), whole[own])
            for label, own in sorted(rows.items(), key=lambda item: item[1][0])
        )

    def count(self, name: str | Iterable[str] | None = None) -> int:
        """How many there are of a species, a bead type or a topology type, or of several. By default, all molecules."""
        if name is None:
            return len(self)
        return sum(map(self._count, self._names(name, "count")))

    def _count(self, name: str) -> int:
        if name in self._catalog.species:
            return int(np.count_nonzero(self._data.species == self._catalog.species.index(name)))
        if name in self._catalog.bead_types:
            return int(np.count_nonzero(self._data.bead_types == self._catalog.bead_types.index(name)))
        return sum(topology.type == name for topology in self.topologies)

    def select(self, name: str | Iterable[str]) -> "Frame":
        """A frame of only the molecules of a species or a topology type, or of several, and the bonds among them."""
        catalog, data = self._catalog, self._data
        chosen = np.zeros(len(self), dtype=bool)
        for each in self._names(name, "select"):
            if each in catalog.species:
                chosen |= data.species == catalog.species.index(each)
            elif each in catalog.topology_types:
                chosen |= data.topology_type == catalog.topology_types.index(each)
            else:
                raise ModelError(
                    f'"{each}" is a bead type, and select takes whole molecules. '
                    f'For the beads, use frame.beads.positions[frame.beads.types == "{each}"].'
                )
        return self._subset(chosen)

    def _names(self, given: object, what: str) -> list[str]:
        """One name or several, each known and recorded, without repeats."""
        known = dict.fromkeys(self._catalog.species + self._catalog.bead_types + self._catalog.topology_types)
        names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        for name in names:
            if not isinstance(name, str) or name not in known:
                raise ModelError(f'there is no molecule, bead or topology type "{name}". {did_you_mean(name, known)}')
        distinct = list(dict.fromkeys(map(str, names)))
        self._omissions.require(distinct, what)
        return distinct

    def __len__(self) -> int:
        return len(self._data.ids)

    def _title(self) -> str:
        return f"Frame at step {self.step:,} ({self.time:g} ns): {counted(len(self), 'molecule')}"

    def _census(self) -> list[tuple[str, str]]:
        counts = np.bincount(self._data.species, minlength=len(self._catalog.species))
        return [(name, f"{count:,}") for name, count in zip(self._catalog.species, counts, strict=True) if count]

    def __repr__(self) -> str:
        census = [f"{count} {name}" for name, count in self._census()]
        listed = f" ({', '.join(census[:8])}{', …' if len(census) > 8 else ''})" if census else ""
        bonds = f", {counted(len(self.bonds), 'bond')}" if len(self.bonds) else ""
        return f"<{self._title()}{listed}{bonds}>"

    def _repr_html_(self) -> str:
        box = " × ".join(f"{length:g}" for length in self._data.box_size) + " nm"
        totals = [("beads", f"{len(self._data.bead_types):,}"), ("bonds", f"{len(self.bonds):,}"), ("box", box)]
        return html_table(self._title(), self._census() + totals)


def _named(names: tuple[str, ...], indices: np.ndarray) -> np.ndarray:
    return np.array(names, dtype=str)[indices]


def _recorded(values: np.ndarray | None, what: str) -> np.ndarray:
    if values is None:
        raise ModelError(f"this frame has no {what}. Record them with pl.observe.Trajectory(forces=True).")
    return values


def _grouped(values: np.ndarray, labels: np.ndarray) -> dict[int, np.ndarray]:
    """The values under each label, in their original order."""
    order = np.argsort(labels, kind="stable")
    distinct, starts = np.unique(labels[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(values[order], starts)[1:], strict=True))
