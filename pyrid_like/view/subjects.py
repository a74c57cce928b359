"""Finding the frames and the membranes in whatever is to be drawn."""

from collections.abc import Sequence
from typing import Any

from pyrid_like import units
from pyrid_like.errors import ModelError
from pyrid_like.model.model import Model
from pyrid_like.results.frame import Frame
from pyrid_like.results.results import Results
from pyrid_like.results.trajectory import Trajectory
from pyrid_like.simulation.simulation import Simulation
from pyrid_like.view.labels import declarations


def frames_and_model(subject: Any, model: Model | None, what: str) -> tuple[Sequence[Frame], Model | None]:
    """The frames, of which a model has none, and the model that has the membranes, if that is known."""
    if model is not None:
        declarations(model, f"{what}: model")
    if isinstance(subject, Model):
        return [], subject
    if isinstance(subject, Simulation):
        return [subject.state], subject.model if model is None else model
    if isinstance(subject, Frame):
        return [subject], subject._model if model is None else model
    if isinstance(subject, Results):
        subject = subject.trajectory
    if not isinstance(subject, Trajectory):
        raise ModelError(
            f"{what}: expected a model, a frame, a trajectory, results or a simulation, got {units.shown(subject)}."
        )
    if not len(subject):
        raise ModelError(f"{what}: the trajectory has no frames. Run the simulation first, or draw the simulation.")
    return subject, subject._model if model is None else model


def omissions(frames: Sequence[Frame], model: Model | None) -> list[str]:
    """Notes for the picture, if it lacks membranes or species that the run had."""
    if not frames:
        return []
    first, notes = frames[0], []
    if model is None and len(first._catalog.compartments) > 1:
        notes.append("membranes not shown: pass model=")
    if first._omissions.names:
        notes.append("not all species were recorded")
    return notes
