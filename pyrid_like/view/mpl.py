"""Helpers for the matplotlib figures. None of them changes matplotlib's global settings."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pyrid_like import units
from pyrid_like.errors import ModelError
from pyrid_like.view import labels
from pyrid_like.view.render.rasterizer import Canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_LEGEND_ENTRIES = 16


def axes(ax: Any, what: str, size: tuple[float, float]) -> "Axes":
    """Validate and return `ax`, or if it is None, the axes of a new figure of `size` inches. `what` prefixes errors."""
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=size, dpi=120, layout="compressed").add_subplot()
    if not isinstance(ax, Axes) or ax.name != "rectilinear":
        raise ModelError(f"{what}: ax must be one plain 2D matplotlib Axes, got {units.shown(ax)}.")
    return ax


def escape_mathtext(text: object) -> str:
    """Escape dollar signs, so that matplotlib does not parse the text as a formula."""
    return str(text).replace("$", r"\$")


def label_axes(ax: "Axes", xlabel: str, ylabel: str, title: str) -> None:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.set_title(escape_mathtext(title), loc="left", fontweight="bold")
    ax.spines[["top", "right"]].set_visible(False)


def legend(ax: "Axes", entries: Sequence[tuple[Any, str]], **options: Any) -> None:
    """Add a legend of (artist, text) entries, truncated to `MAX_LEGEND_ENTRIES`. `options` go to `Axes.legend`."""
    from matplotlib.lines import Line2D

    if len(entries) > MAX_LEGEND_ENTRIES:
        more = (Line2D([], [], linestyle=""), f"and {len(entries) - MAX_LEGEND_ENTRIES + 1} more")
        entries = [*entries[: MAX_LEGEND_ENTRIES - 1], more]
    if entries:
        box = ax.legend([artist for artist, _ in entries], ["…"] * len(entries), frameon=False, **options)
        for text, (_, label) in zip(box.get_texts(), entries, strict=True):
            text.set_text(escape_mathtext(label))  # ax.legend would drop a label that starts with "_"


def swatch(color: str, marker: str = "o") -> Any:
    from matplotlib.lines import Line2D

    edge = 3 if marker == "_" else None  # a dash has nothing but its edge
    return Line2D([], [], color=color, marker=marker, markersize=9, markeredgewidth=edge, linestyle="")


def show_canvas(ax: "Axes", canvas: Canvas) -> None:
    """Show a rendered canvas with a scale bar below it, on frameless axes whose data coordinates are in nm."""
    left, right, bottom, top = canvas.extent
    ax.imshow(canvas.image(), extent=canvas.extent, origin="lower", interpolation="antialiased")
    bar, margin = labels.round_down((right - left) / 4), 0.07 * max(right - left, top - bottom)
    ax.plot([left, left + bar], [bottom - margin / 3] * 2, color=labels.TEXT_COLOR, linewidth=3, solid_capstyle="butt")
    ax.annotate(
        labels.length(bar),
        (left + bar / 2, bottom - margin / 3),
        (0, -5),
        textcoords="offset points",
        ha="center",
        va="top",
    )
    ax.set(xlim=(left, right), ylim=(bottom - margin, top))
    ax.set_axis_off()
