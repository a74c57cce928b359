"""`pl.view.scene`: beads, bonds and membranes in 3D, drawn by k3d, with a time slider."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyrid_like import units
from pyrid_like.errors import counted
from pyrid_like.model.model import Model
from pyrid_like.results.frame import Frame
from pyrid_like.view import labels
from pyrid_like.view.html_page import Page
from pyrid_like.view.render import k3d_backend, primitives
from pyrid_like.view.render.primitives import FrameGeometry, Style, frames_and_model, omission_notes


def scene(
    subject: Any,
    *,
    model: Model | None = None,
    species: Any = None,
    within: Any = None,
    color_by: str = "bead",
    bead_scale: float = 1.0,
    max_frames: int = 100,
    max_points: int = 500_000,
    height: int = 600,
) -> Page:
    """Draw beads, bonds, translucent membranes with their regions and fences, and the box as an interactive 3D picture.

    Beads are drawn to scale, except that a patch (a bead of radius 0) gets a quarter of the smallest radius. A
    trajectory that exceeds `max_frames` or `max_points` is subsampled evenly. Its first and last frames are kept, or
    only the last if just one frame fits. The page needs a browser with WebGL.

    Args:
        subject: Results or a trajectory (drawn with a time slider), a frame, a simulation (its current state), or a
            model (its box and membranes).
        model: The model whose membranes to draw. It is needed only for a frame that was pickled, which loses its model.
        species: The name of a molecule or topology type, or several names. Only these are drawn. None draws all.
        within: A shape from `pl.shapes`. Only molecules whose centers lie in it are drawn, which exposes the interior
            of a crowded system.
        color_by: "bead" colors beads by their type. "species" gives all beads of a molecule the molecule's color.
        bead_scale: A positive factor on the drawn radii. If it is not 1, a note in the picture states it.
        max_frames: The maximum number of frames on the page.
        max_points: The maximum number of beads and bond ends, summed over all frames. Each adds about 15 bytes to the
            page. The last frame is drawn in full even if it exceeds this limit.
        height: The height of the page in a notebook, in pixels. At least 100.

    Returns:
        A `Page`, which a notebook displays and `Page.save` writes as HTML.

    Raises:
        ModelError: If an argument is invalid, or no trajectory frames were recorded.
        ImportError: If k3d is missing. Install it with `pip install "pyrid_like[scene]"`.

    Example:
        >>> model = pl.Model(pl.Box(20))
        >>> model.add_molecule("A", radius=1)
        >>> sim = pl.Simulation(model, dt=0.1, seed=1)
        >>> ids = sim.place("A", 10)
        >>> pl.view.scene(sim, bead_scale=2).save("scene.html").name
        'scene.html'
    """
    frames, model = frames_and_model(subject, model, "scene")
    style = Style.of("scene", species, within, color_by, bead_scale)
    max_frames = units.integer(max_frames, "scene: max_frames", minimum=1)
    max_points = units.integer(max_points, "scene: max_points", minimum=1)
    height = units.integer(height, "scene: height", minimum=100)
    k3d_backend.import_k3d()

    chosen = _subsample(frames, style, max_frames, max_points) if frames else []
    times, geometries = [time for time, _ in chosen], [each for _, each in chosen] or [FrameGeometry.empty(subject.box)]
    notes = style.notes + omission_notes(frames, model)
    notes += [f"{len(times):,} of {len(frames):,} frames"] * (len(times) < len(frames))
    controls = {
        "times": [f"t = {text}" for text in labels.format_times(times)],
        "notes": notes,
    }
    title = "Scene of " + (counted(len(times), "frame") if times else "a model")
    document = k3d_backend.document(geometries, primitives.surfaces(model), primitives.fences(model), controls)
    return Page(title, document, height)


def _subsample(
    frames: Sequence[Frame], style: Style, max_frames: int, max_points: int
) -> list[tuple[float, FrameGeometry]]:
    """Return (time, geometry) of evenly spaced frames within both limits. The last frame is always included."""
    count = min(len(frames), max_frames)
    while True:
        chosen, points = [], 0
        for index in np.linspace(len(frames) - 1, 0, count).round().astype(int):
            frame = frames[index]
            chosen.append((frame.time, primitives.frame_geometry(frame, style)))
            points += chosen[-1][1].size
            if points > max_points and count > 1:
                break
        else:
            return chosen[::-1]
        # Retry with as many frames as fitted, and with at least 10% fewer than in this attempt.
        count = max(1, min(int(0.9 * count), len(chosen) - 1))
