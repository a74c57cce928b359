"""A builder for the engine's tables, and the mapping from a model's names to row indices."""

from collections import defaultdict
from collections.abc import Iterable, MutableSequence, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyrid_like.engine.driver import StateStorage
from pyrid_like.model.reactions.rules import Reactant, Rule
from pyrid_like.model.spec import Declarations

Row = dict[str, Any]
Span = tuple[int, int]
NONE = -1


class TableBuilder:
    """Rows that are collected table by table, and then written to the state at once."""

    def __init__(self) -> None:
        self.rows: defaultdict[str, list[Row]] = defaultdict(list)
        self.numbers: list[float] = []
        self.mask = bytearray()
        self.shared: dict[Any, int] = {}  # the indices of rows that several others refer to, by their content

    def add(self, table: str, **row: Any) -> int:
        """Append one row to a table, and return its index."""
        self.rows[table].append(row)
        return len(self.rows[table]) - 1

    def extend(self, table: str, rows: Iterable[Row]) -> Span:
        """Append rows to a table, and return their range as (start, stop)."""
        return appended(self.rows[table], list(rows))

    def write(self, state: StateStorage) -> None:
        """Write all collected rows to the state."""
        for table, rows in self.rows.items():
            getattr(state, table).set_rows(rows)
        state.numbers.fill(len(self.numbers), value=self.numbers)
        state.mask_entries.fill(len(self.mask), allowed=np.frombuffer(self.mask, bool))


def appended(column: MutableSequence[Any], more: Sequence[Any]) -> Span:
    """Extend a list in place, and return the range of the new items as (start, stop)."""
    column += more
    return len(column) - len(more), len(column)


def append_rows(table: Any, count: int, /, **columns: Any) -> int:
    """Append rows to an engine table, and return the index of the first. Other columns are blank, as in `fill`."""
    start, old = len(table), {name: getattr(table, name).copy() for name in table.columns()}
    table.fill(start + count)
    for name, content in old.items():
        getattr(table, name)[:start] = content
    for name, content in columns.items():
        getattr(table, name)[start:] = content
    return start


@dataclass(frozen=True)
class Numbering:
    """The index of each species, bead type and topology type, in the order of declaration.

    After the `visible_types` declared bead types, `types` has the hidden beads at the centers of rigid species, under
    the names of those species.
    """

    species: dict[str, int]
    types: dict[str, int]
    topologies: dict[str, int]
    visible_types: int

    @classmethod
    def of(cls, declared: Declarations, rules: list[Rule]) -> "Numbering":
        """Number the names of a model with these rules."""
        reacting = {bead_of(reactant) for rule in rules for reactant in rule.reactants}
        centers = [name for name in declared.molecules if name in reacting and name not in declared.beads]
        names = (declared.molecules, [*declared.beads, *centers], declared.topologies)
        species, types, topologies = ({name: index for index, name in enumerate(each)} for each in names)
        return cls(species, types, topologies, len(declared.beads))

    @property
    def type_count(self) -> int:
        """The number of rows in the table of bead types, including the last, which stands for "no bead"."""
        return len(self.types) + 1


def bead_of(reactant: Reactant) -> str:
    """Return the name of the bead type by which the engine finds a reactant."""
    return reactant.via or reactant.name
