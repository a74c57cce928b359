"""Exports to other programs. Each file is written a few frames at a time, and is renamed into place when complete."""

from pathlib import Path

from pyrid_like.errors import FileError, ModelError, did_you_mean
from pyrid_like.results.exports import blender, csv, gsd, xyz
from pyrid_like.results.recording import Recording
from pyrid_like.results.storage.atomic_files import PathLike, atomic_write, resolve_path
from pyrid_like.results.streams import Events, Frames, Series, Stream
from pyrid_like.results.trajectory import Trajectory, default_trajectory, open_trajectory

SUFFIXES = (".gsd", ".xyz", ".npz", ".csv")


def export(recording: Recording, path: PathLike, name: str | None, frames: slice | None) -> Path:
    """Write a recording in the format that the suffix selects, and return the path. See `Results.export`."""
    target = resolve_path(path)
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise FileError(f'cannot export to "{path}": the suffix picks the format. Choose from {", ".join(SUFFIXES)}.')
    if target == recording.source.path:
        raise FileError(f'cannot export to "{path}": that file holds these results. Choose another name.')
    streams = _chosen_streams(recording, suffix, name)
    first = streams[0]
    if frames is not None and not isinstance(first, Frames):
        raise ModelError('frames= picks part of a trajectory. For a CSV file of it, add name="trajectory".')
    with atomic_write(target, overwrite=True) as temporary:
        if isinstance(first, Frames):
            _write_frames(temporary, target, suffix, recording, _chosen_frames(recording, first, frames))
        elif isinstance(first, Events):
            csv.write_events(temporary, recording, first)
        else:
            csv.write_series(temporary, recording, [each for each in streams if isinstance(each, Series)])
    return target


def _write_frames(temporary: Path, target: Path, suffix: str, recording: Recording, trajectory: Trajectory) -> None:
    if suffix == ".gsd":
        gsd.write(temporary, trajectory)
    elif suffix == ".npz":
        blender.write(temporary, trajectory, trajectory._model)
    elif suffix == ".csv":
        csv.write_frames(temporary, trajectory)
    else:
        with atomic_write(target.with_suffix(".tcl"), overwrite=True) as script:
            xyz.write(temporary, script, target.name, trajectory)


def _chosen_streams(recording: Recording, suffix: str, name: str | None) -> list[Stream]:
    streams = recording.streams
    if name is not None:
        if not isinstance(name, str) or name not in streams:
            raise ModelError(f'nothing was recorded as "{name}". {did_you_mean(name, streams)}')
        if suffix != ".csv" and not isinstance(streams[name], Frames):
            raise ModelError(f'a {suffix} file holds a trajectory, and "{name}" is not one. Export it as .csv.')
        return [streams[name]]
    if suffix != ".csv":
        return [default_trajectory(recording)]
    if series := [name for name, each in streams.items() if isinstance(each, Series)]:
        return [streams[name] for name in series]
    if len(streams) != 1:
        raise ModelError(f"no series was recorded, so say what to export with name=. {did_you_mean('', streams)}")
    return list(streams.values())


def _chosen_frames(recording: Recording, stream: Frames, frames: slice | None) -> Trajectory:
    if frames is not None and not isinstance(frames, slice):
        raise ModelError(
            f"frames: got {frames!r:.80}, expected a slice, such as slice(0, None, 10) or slice(-1, None)."
        )
    whole = open_trajectory(recording, stream)
    chosen = whole[frames or slice(None)]
    if not chosen:
        raise ModelError(f'there is no frame to export: "{stream.name}" has {len(whole)}, and frames= is {frames}.')
    return chosen
