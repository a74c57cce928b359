"""A digest of what an experiment does, to tell whether finished runs came from an earlier version of it."""

import dataclasses
import dis
import functools
import hashlib
from argparse import Namespace
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from numbers import Number
from pathlib import PurePath
from types import BuiltinFunctionType, CodeType, FunctionType, MappingProxyType, MethodType, SimpleNamespace
from typing import Any

import numpy as np

from pyrid_like import units
from pyrid_like.geometry.box import Box
from pyrid_like.geometry.mesh import Mesh
from pyrid_like.model.model import Model
from pyrid_like.results import Frame, Results, Trajectory
from pyrid_like.results.recording import Recording

_LAYOUT_ONLY = ("NOP", "PUSH_NULL", "EXTENDED_ARG")  # these vary with line breaks, and with where imports stand


def fingerprint(experiment: Any) -> str:
    """It covers the code, the functions of the same module that it calls, and the data and models that they refer to.

    It does not change with comments, layout, or the place where the function is defined.
    """
    inner = experiment
    while isinstance(inner, functools.partial):
        inner = inner.func
    digest = hashlib.sha256()
    for token in _Walk(getattr(inner, "__module__", None)).tokens(experiment):
        digest.update(token.encode(errors="replace") + b"\0")
    return digest.hexdigest()[:16]


class _Walk:
    """Visits all that a value holds, and the functions of one module."""

    def __init__(self, module: str | None) -> None:
        self.module = module
        self.path: list[int] = []  # what is being visited, so that a circle ends

    def tokens(self, value: Any) -> Iterator[str]:
        if value is None or isinstance(value, str | bytes | Number | range | np.generic | PurePath):
            yield repr(value)
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            yield f"{value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        elif id(value) not in self.path:
            self.path.append(id(value))
            yield type(value).__name__
            for part in self.parts(value):
                yield from self.tokens(part)
            yield "end"
            self.path.pop()

    def parts(self, value: Any) -> list[Any]:
        match value:
            case list() | tuple() | deque():
                return list(value)
            case np.ndarray():
                return [value.tolist()]
            case set() | frozenset():
                return sorted(" ".join(self.tokens(item)) for item in value)
            case dict() | MappingProxyType():
                return list(value.items())
            case SimpleNamespace() | Namespace():
                return [vars(value)]
            case functools.partial():
                return [value.func, value.args, value.keywords]
            case MethodType():
                return [value.__func__, value.__self__]
            case FunctionType() if value.__module__ == self.module:
                return [value.__code__, value.__defaults__, value.__kwdefaults__, _referred_to(value)]
            case FunctionType():
                return [value.__qualname__, getattr(value, "__wrapped__", None)]
            case CodeType():
                return _instructions(value)
            case type() if value.__module__ == self.module:
                return [item for item in vars(value).items() if callable(item[1]) or not item[0].startswith("_")]
            case type() | BuiltinFunctionType() | np.ufunc():
                return [value.__name__]
        if type(value).__module__ == self.module:
            return [type(value), getattr(value, "__dict__", None)]
        return _state(value)


def _state(value: Any) -> list[Any]:
    """What defines an object of this package, or of a library that holds data. Any other counts by its type alone."""
    match value:
        case Model():
            return [value._declared]
        case Mesh():
            return [value.vertices, value.faces, value.regions]
        case Box():
            return list(value._key())
        case Frame():
            return [value._catalog, value._data]
        case Results():
            return _run_of(value._recording)
        case Trajectory():
            return [value._reader.stream, value._numbers, *_run_of(value._reader.recording)]
        case np.random.Generator():
            return [value.bit_generator.state]
    if units.is_quantity(value):
        return [value.magnitude, str(value.units)]
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name, None) for field in dataclasses.fields(value) if field.compare]
    match type(value).__module__.partition(".")[0], type(value).__name__:  # by name, so that none is imported
        case "pandas", "DataFrame" | "Series":
            return [value.to_csv()]
        case "xarray", "DataArray" | "Dataset":
            return [value.to_dict(data="array")]
        case "trimesh", _ if hasattr(value, "faces"):
            return [value.vertices, value.faces]
    return []


def _run_of(recording: Recording) -> list[Any]:
    """The seed, the model and the amount recorded stand for the data, which may be too large to read."""
    return [recording.seed, recording.source.model(), dict(recording.lengths)]


def _instructions(code: CodeType) -> list[Any]:
    """Each operation with its argument. A jump has the number of operations before its target."""
    kept = [each for each in dis.get_instructions(code) if each.opname not in _LAYOUT_ONLY]
    offsets = [each.offset for each in kept]
    return [
        (
            each.opname.replace("LOAD_METHOD", "LOAD_ATTR"),
            int(np.searchsorted(offsets, each.argval)) if each.opcode in dis.hasjrel else each.argval,
        )
        for each in kept
    ]


def _referred_to(function: FunctionType) -> Mapping[str, Any]:
    """The global variables and those of enclosing functions that a function reads."""
    known = function.__globals__
    found = {name: known[name] for name in _global_names(function.__code__) if name in known}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it has no value yet
            found[name] = cell.cell_contents
    return found


def _global_names(code: CodeType) -> Iterator[str]:
    for each in dis.get_instructions(code):
        if each.opname == "LOAD_GLOBAL":
            yield each.argval
        elif isinstance(each.argval, CodeType):
            yield from _global_names(each.argval)
