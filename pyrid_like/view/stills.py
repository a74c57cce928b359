"""`snapshot`: one moment, as a matplotlib image."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pyrid_like import units
from pyrid_like.model.model import Model
from pyrid_like.view import figures, labels, scenery
from pyrid_like.view.raster import Canvas
from pyrid_like.view.scenery import Sheet, Style, Tableau
from pyrid_like.view.subjects import frames_and_model, omissions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PIXELS = 1400


def snapshot(
    frame: Any,
    *,
    model: Model | None = None,
    species: Any = None,
    within: Any = None,
    color_by: str = "bead",
    bead_scale: float = 1.0,
    azimuth: Any = scenery.AZIMUTH,
    elevation: Any = scenery.ELEVATION,
    box: bool = True,
    ax: "Axes | None" = None,
) -> "Axes":
    """A shaded, orthographic still of beads, bonds and membranes, with a scale bar. It returns the axes.

    Args:
        frame: A frame, or anything else that `scene` takes; of results or a trajectory, the last frame is drawn.
        model, species, within, color_by, bead_scale: As for `scene`.
        azimuth, elevation: Where the viewer is, in radians or as "30 deg": from x toward y, and above the xy plane.
        box: False leaves out the box, and fits the picture to what is in it.
    """
    frames, model = frames_and_model(frame, model, "snapshot")
    style = Style.of("snapshot", species, within, color_by, bead_scale)
    view = scenery.view_axes(
        units.number(azimuth, "rad", "snapshot: azimuth"), units.number(elevation, "rad", "snapshot: elevation")
    )
    shown = frames[-1] if frames else None
    tableau = Tableau.empty(frame.box) if shown is None else scenery.tableau(shown, style)
    sheets = scenery.sheets(model)
    canvas = _render(tableau, sheets, view, units.flag(box, "snapshot: box"))

    ax = figures.axes(ax, "snapshot", (7.0, 5.4))
    figures.show_canvas(ax, canvas)
    entries = {(each.name, each.color): "o" for each in tableau.balls.values()}
    entries |= {(each.name, each.color): "s" for each in sheets}
    swatches = [(figures.swatch(color, marker), name) for (name, color), marker in entries.items()]
    figures.legend(ax, swatches, loc="center left", bbox_to_anchor=(1, 0.5), handletextpad=0.2)
    if shown is not None:
        corner: dict[str, Any] = {"transform": ax.transAxes, "ha": "right"}
        ax.text(1, 0, f"t = {labels.moments([shown.time])[0]}", va="bottom", **corner)
        if notes := style.notes + omissions(frames, model):
            ax.text(1, -0.06, "\n".join(notes), va="top", fontsize="small", **corner)
    return ax


def _render(tableau: Tableau, sheets: list[Sheet], view: np.ndarray, with_box: bool) -> Canvas:
    balls, edges = tableau.balls.values(), scenery.box_edges(tableau.box)
    parts = [*(each.centers for each in balls), *(each.corners for each in sheets), tableau.sticks]
    if with_box or not (balls or sheets):
        parts.append(edges)
    points = np.concatenate([part.reshape(-1, 3) for part in parts])
    canvas = Canvas(view, points, max((each.radius for each in balls), default=0), _PIXELS)
    for each in balls:
        canvas.balls(each.centers, each.radius, each.color)
    canvas.sticks(tableau.sticks, tableau.stick_radius, scenery.BOND_COLOR)
    if with_box:
        canvas.sticks(edges, 1.3 * canvas.pixel, scenery.BOX_COLOR, shaded=False)
    for sheet in sheets:
        canvas.sheet(sheet.corners, sheet.normals, sheet.color, sheet.density)
    return canvas
