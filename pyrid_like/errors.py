"""The errors and warnings that the package raises on purpose, and the phrases that they share."""

import difflib
import reprlib
from collections.abc import Iterable

import numpy as np


class Error(Exception):
    """The base of every error that this package raises on purpose."""


class ModelError(Error, ValueError):
    """A model, or an argument that describes one, cannot work."""


class MeshError(Error, ValueError):
    """A mesh cannot be read, or cannot bound a compartment."""


class SimulationError(Error):
    """A run cannot go on."""


class FileError(Error):
    """A file cannot be read or written."""


class AccuracyWarning(UserWarning):
    """The run will work, but its numbers may be off."""


def did_you_mean(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the closest of the known names, or else lists them."""
    known = list(known)
    lowered = {choice.lower(): choice for choice in known}
    if close := difflib.get_close_matches(str(name).lower(), lowered, n=1, cutoff=0.5):
        return f'Did you mean "{lowered[close[0]]}"?'
    if not known:
        return "None has been declared."
    listed = ", ".join(f'"{choice}"' for choice in known[:12])
    return f"Choose from {listed}{', …' if len(known) > 12 else ''}."


def shown(value: object) -> str:
    """A value as an error message quotes it: never long."""
    if isinstance(value, str):
        return f'"{value}"' if len(value) <= 60 else f'"{value[:57]}…"'
    if isinstance(value, int) and value.bit_length() > 1024:
        return "a huge integer"
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def counted(count: int, noun: str) -> str:
    """For example "1 frame" or "2,500 frames"."""
    plural = noun.replace("vertex", "vertices") if "vertex" in noun else noun + "s"
    return f"{count:,} {noun if count == 1 else plural}"
