"""`pl.view.snapshot`: one frame as a matplotlib image."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pyrid_like import units
from pyrid_like.model.model import Model
from pyrid_like.results.exports.membrane_features import FenceLine
from pyrid_like.view import labels, mpl
from pyrid_like.view.render import primitives
from pyrid_like.view.render.primitives import FrameGeometry, Style, Surface, frames_and_model, omission_notes
from pyrid_like.view.render.rasterizer import Canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_IMAGE_SIZE = 1400
_LEGEND_COLUMNS = 26


def snapshot(
    frame: Any,
    *,
    model: Model | None = None,
    species: Any = None,
    within: Any = None,
    color_by: str = "bead",
    bead_scale: float = 1.0,
    azimuth: Any = primitives.AZIMUTH,
    elevation: Any = primitives.ELEVATION,
    box: bool = True,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the beads, bonds, membranes and fences of one frame as a shaded image with a scale bar.

    The projection is orthographic, so the scale bar holds at every depth. Beads are drawn to scale, except that a patch
    (a bead of radius 0) gets a quarter of the smallest radius, and no bead is smaller than about a pixel.

    Args:
        frame: A frame, results or a trajectory (the last frame is drawn), a simulation (its current state), or a
            model (its box and membranes).
        model: The model whose membranes to draw. It is needed only for a frame that was pickled, which loses its model.
        species: The name of a molecule or topology type, or several names. Only these are drawn. None draws all.
        within: A shape from `pl.shapes`. Only molecules whose centers lie in it are drawn, which exposes the interior
            of a crowded system.
        color_by: "bead" colors beads by their type. "species" gives all beads of a molecule the molecule's color.
        bead_scale: A positive factor on the drawn radii. If it is not 1, a note in the picture states it.
        azimuth: The direction of the viewer in the xy plane, from x toward y, in radians or as text such as "30 deg".
        elevation: The angle of the viewer above the xy plane, in radians or as text such as "30 deg".
        box: Whether to draw the box. If False, the image is fitted to the beads and membranes.
        ax: The 2D matplotlib axes to draw on. None creates a new figure.

    Returns:
        The matplotlib axes. Their data coordinates are in nm.

    Raises:
        ModelError: If an argument is invalid, or no trajectory frames were recorded.

    Example:
        >>> model = pl.Model(pl.Box(20))
        >>> model.add_molecule("A", radius=1)
        >>> sim = pl.Simulation(model, dt=0.1, seed=1)
        >>> ids = sim.place("A", 10)
        >>> ax = pl.view.snapshot(sim, elevation="30 deg")
        >>> ax.figure.savefig("snapshot.png")
    """
    frames, model = frames_and_model(frame, model, "snapshot")
    style = Style.of("snapshot", species, within, color_by, bead_scale)
    view = primitives.view_axes(
        units.number(azimuth, "rad", "snapshot: azimuth"), units.number(elevation, "rad", "snapshot: elevation")
    )
    shown = frames[-1] if frames else None
    geometry = FrameGeometry.empty(frame.box) if shown is None else primitives.frame_geometry(shown, style)
    surfaces, fences = primitives.surfaces(model), primitives.fences(model)
    canvas = _render(geometry, surfaces, fences, view, units.flag(box, "snapshot: box"))

    ax = mpl.axes(ax, "snapshot", (7.0, 5.4))
    mpl.show_canvas(ax, canvas)
    entries = {(each.name, each.color): "o" for each in geometry.spheres.values()}
    entries |= {(each.name, each.color): "s" for each in surfaces}
    entries |= {(each.name, each.color): "_" for each in fences}
    swatches = [(mpl.swatch(color, marker), _in_lines(name)) for (name, color), marker in entries.items()]
    mpl.legend(ax, swatches, loc="center left", bbox_to_anchor=(1, 0.5), handletextpad=0.2)
    if shown is not None:
        corner: dict[str, Any] = {"transform": ax.transAxes, "ha": "right"}
        ax.text(1, 0, f"t = {labels.format_times([shown.time])[0]}", va="bottom", **corner)
        if notes := style.notes + omission_notes(frames, model):
            ax.text(1, -0.06, "\n".join(notes), va="top", fontsize="small", **corner)
    return ax


def _in_lines(name: str) -> str:
    """Break a long legend entry before each part of its caption, so that the legend leaves room for the picture."""
    return name if len(name) <= _LEGEND_COLUMNS else name.replace(": ", ":\n").replace("; ", ";\n")


def _render(
    geometry: FrameGeometry, surfaces: list[Surface], fences: list[FenceLine], view: np.ndarray, with_box: bool
) -> Canvas:
    """Rasterize a frame and the membranes. The rows of `view` are the directions right, up and toward the viewer."""
    spheres, edges = geometry.spheres.values(), primitives.box_edges(geometry.box)
    parts = [*(each.centers for each in spheres), *(each.corners for each in surfaces), geometry.cylinders]
    if with_box or not (spheres or surfaces):
        parts.append(edges)
    points = np.concatenate([part.reshape(-1, 3) for part in parts])
    margin = max([0.0, *(each.radius for each in spheres), *(each.radius for each in fences)])
    canvas = Canvas(view, points, margin, _IMAGE_SIZE)
    for each in spheres:
        canvas.spheres(each.centers, each.radius, each.color)
    canvas.cylinders(geometry.cylinders, geometry.bond_radius, primitives.BOND_COLOR)
    for fence in fences:
        canvas.cylinders(fence.segments, fence.radius, fence.color)
    if with_box:
        canvas.cylinders(edges, 1.3 * canvas.pixel, primitives.BOX_COLOR, shaded=False)
    for surface in surfaces:
        canvas.surface(surface.corners, surface.normals, surface.color, surface.density)
    return canvas
