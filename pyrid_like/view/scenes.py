"""`scene`: beads, bonds and membranes in 3D, drawn by k3d, with a slider over the frames."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyrid_like import units
from pyrid_like.errors import counted
from pyrid_like.model.model import Model
from pyrid_like.results.frame import Frame
from pyrid_like.view import k3d_page, labels, scenery
from pyrid_like.view.pages import Page
from pyrid_like.view.scenery import Style, Tableau
from pyrid_like.view.subjects import frames_and_model, omissions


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
    """An interactive 3D picture: beads to scale, bonds, translucent membranes, their regions, and the box.

    Args:
        subject: Results or a trajectory, with a time slider; a frame; a simulation, as it is now; or a model, for
            its box and membranes.
        model: The model whose membranes to draw, for a frame that has lost its own by being pickled.
        species: Show only these molecules or topology types.
        within: Show only the molecules whose centers are in this shape, to look into a crowd.
        color_by: "bead", or "species" to give a rigid molecule's beads the molecule's color.
        bead_scale: Enlarge the beads by this factor. The picture then says so.
        max_frames, max_points: A longer trajectory is thinned evenly, keeping its ends, until it has at most this many
            frames and this many beads and bond ends in all of them. A point adds about 15 bytes to the page.
        height: In pixels, in a notebook.
    """
    frames, model = frames_and_model(subject, model, "scene")
    style = Style.of("scene", species, within, color_by, bead_scale)
    max_frames = units.integer(max_frames, "scene: max_frames", minimum=1)
    max_points = units.integer(max_points, "scene: max_points", minimum=1)
    height = units.integer(height, "scene: height", minimum=100)
    k3d_page.library()

    chosen = _thinned(frames, style, max_frames, max_points) if frames else []
    times, tableaus = [time for time, _ in chosen], [each for _, each in chosen] or [Tableau.empty(subject.box)]
    notes = style.notes + omissions(frames, model)
    notes += [f"{len(times):,} of {len(frames):,} frames"] * (len(times) < len(frames))
    controls = {
        "times": [f"t = {moment}" for moment in labels.moments(times)],
        "notes": notes,
    }
    title = "Scene of " + (counted(len(times), "frame") if times else "a model")
    return Page(title, k3d_page.document(tableaus, scenery.sheets(model), controls), height)


def _thinned(frames: Sequence[Frame], style: Style, most_frames: int, most_points: int) -> list[tuple[float, Tableau]]:
    """The times and contents of evenly spaced frames within both limits; at the least, of the last frame."""
    count = min(len(frames), most_frames)
    while True:
        chosen, points = [], 0
        for index in np.linspace(len(frames) - 1, 0, count).round().astype(int):
            frame = frames[index]
            chosen.append((frame.time, scenery.tableau(frame, style)))
            points += chosen[-1][1].size
            if points > most_points and count > 1:
                break
        else:
            return chosen[::-1]
        count = max(1, min(int(0.9 * count), len(chosen) - 1))  # as many as fitted, and a tenth fewer at the least
