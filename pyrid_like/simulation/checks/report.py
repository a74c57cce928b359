"""The table that `Simulation.accuracy` returns."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from html import escape

from pyrid_like.errors import did_you_mean
from pyrid_like.simulation.checks.reaction_errors import NOTABLE_ERROR
from pyrid_like.units.display import format_rate_constant, format_time

MAX_SHOWN = 60  # rows; a longer table shows those with the largest errors
_HEADER = ("", "requested", "delivered", "radius", "error", "longest dt", "remarks")


@dataclass(frozen=True)
class AccuracyRow:
    """What the time step does to one direction of a reaction, to one potential, or to the border of a region.

    Attributes:
        name: The name of the direction, or a description of the potential or border.
        requested: The rate constant in nm and ns: as given, or for a microscopic rate its value at a vanishing step.
            None for a potential, and for a reaction that has no rate constant.
        delivered: The rate constant that the run is estimated to have, with the loss at walls.
        radius: The reaction radius in nm, as given or as chosen; None if there is none.
        error: The estimated relative error: of the rate for a reaction or a border, and of the variance in a
            potential's well.
        note: Anything else that may surprise, such as the lifetime of a dimer.
    """

    name: str
    requested: float | None
    delivered: float | None
    radius: float | None
    error: float
    _limit: Callable[[], tuple[float, str]] = field(repr=False, compare=False)
    note: str = ""
    _kind: str = field(default="first order", repr=False)

    @property
    def longest_dt(self) -> float:
        """The longest time step in ns that draws no warning. It is inf if any will do, and 0 if none will."""
        return self._limit()[0]

    @property
    def cause(self) -> str:
        """The main cause of an error above 1%, or else what limits the time step. It is empty if nothing does."""
        return self._limit()[1]

    def _cells(self) -> tuple[str, ...]:
        constants = (
            "" if each is None else format_rate_constant(each, self._kind) for each in (self.requested, self.delivered)
        )
        radius, error = f"{self.radius:.3g} nm" if self.radius else "", f"{self.error:.1%}"
        longest = format_time(float(f"{self.longest_dt:.2g}")) if self.longest_dt else "none"
        cause = f"at longer steps: {self.cause}" if self.cause and self.error <= NOTABLE_ERROR else self.cause
        return self.name, *constants, radius, error, longest, "; ".join(filter(None, (cause, self.note)))


class AccuracyReport(Mapping[str, AccuracyRow]):
    """A read-only mapping from names of reaction directions and stiff potentials to rows. It prints as a table.

    Attributes:
        dt: The time step in ns that the rows hold for.
    """

    def __init__(self, dt: float, rows: list[AccuracyRow]) -> None:
        self.dt = dt
        self._rows = {row.name: row for row in rows}

    def __getitem__(self, name: str) -> AccuracyRow:
        if name not in self._rows:
            raise KeyError(f'There is no row "{name}". {did_you_mean(name, self._rows)}')
        return self._rows[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def _table(self) -> tuple[str, list[tuple[str, ...]]]:
        rows, title = list(self.values()), f"Accuracy at dt = {format_time(self.dt)}"
        if len(rows) > MAX_SHOWN:
            title += f": the {MAX_SHOWN} largest errors of {len(rows):,}"
            rows = sorted(rows, key=lambda row: -row.error)[:MAX_SHOWN]
        if not rows:
            return f"{title}: there are no reactions or stiff potentials.", []
        return title, [_HEADER, *(row._cells() for row in rows)]

    def __repr__(self) -> str:
        title, lines = self._table()
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join([title, *("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)])

    def _repr_html_(self) -> str:
        title, lines = self._table()
        body = "".join(
            "<tr>" + "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in line) + "</tr>"
            for line, tag in zip(lines, ["th", *["td"] * len(lines)], strict=False)
        )
        return f"<div><b>{escape(title)}</b><table>{body}</table></div>"
