"""Serialize a model to JSON-compatible data and named arrays, and restore it bit for bit.

Loading never executes anything from the data. The Python functions of reactions are stored by name only.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields
from typing import Any

import numpy as np

from pyrid_like import units
from pyrid_like.errors import Error, FileError, ModelError
from pyrid_like.geometry.box import Box
from pyrid_like.geometry.mesh.mesh import Mesh
from pyrid_like.geometry.mesh.sheet import Sheet
from pyrid_like.geometry.shapes import Shape, shape_from_data, shape_to_data
from pyrid_like.model.model import Model
from pyrid_like.model.potentials import REGISTRY
from pyrid_like.model.potentials.tabulated_external import CustomExternal
from pyrid_like.model.potentials.tabulated_pair import Custom
from pyrid_like.model.reactions.reaction import MissingFunction, Reaction, StructuralReaction, error_context
from pyrid_like.model.spec import (
    AddedNetwork,
    Bath,
    Bead,
    Body,
    Declarations,
    Fence,
    InitialAmounts,
    LocalDiffusion,
    Molecule,
    Term,
    Topology,
)
from pyrid_like.model.time_course import TimeCourse

_KINDS: dict[str, Any] = {"equation": Reaction, "structural": StructuralReaction}


def reaction_to_data(reaction: Reaction | StructuralReaction) -> dict[str, Any]:
    """Return every field that is set, as JSON data. A function is stored as its key, `name:rate` or `name:action`."""
    data: dict[str, Any] = {"kind": "equation" if isinstance(reaction, Reaction) else "structural"}
    for field in fields(reaction):
        value = getattr(reaction, field.name)
        if value is None:
            continue
        if field.name == "within":
            value = shape_to_data(value)
        elif field.name == "courses":
            value = [course and course._to_data() for course in value]
        elif callable(value):
            value = {"function": f"{reaction.name}:{field.name}"}
        data[field.name] = list(map(_finite, value)) if isinstance(value, tuple) else _finite(value)
    return data


def _finite(value: Any) -> Any:
    """Return a value as JSON can hold it, which has no infinity."""
    return {"number": "inf"} if value == math.inf else value


def reaction_from_data(
    data: Mapping[str, Any], callables: Mapping[str, Callable[..., Any]] | None = None
) -> Reaction | StructuralReaction:
    """Restore a reaction from the result of `reaction_to_data`.

    Without `callables`, functions become placeholders, so the model can be inspected but not run. With `callables`, a
    function that is missing from it is an error.
    """
    with error_context(data.get("name")):
        try:
            values = {
                field: _restore_field(field, value, callables) for field, value in data.items() if field != "kind"
            }
            return _KINDS[data["kind"]](**values)
        except (KeyError, TypeError):
            raise ModelError("its record is damaged, or was written by a newer version of this package.") from None


def _restore_field(field: str, value: Any, callables: Mapping[str, Callable[..., Any]] | None) -> Any:
    if field == "within":
        return shape_from_data(value)
    if field == "courses":
        return tuple(None if course is None else TimeCourse(**course) for course in value)
    if isinstance(value, list):
        return tuple(math.inf if each == _finite(math.inf) else each for each in value)
    if not isinstance(value, Mapping):
        return value
    if value == {"number": "inf"}:
        return math.inf
    missing = MissingFunction(value["function"])
    if callables is None:
        return missing
    if missing.key not in callables:
        raise ModelError(missing.remedy)
    if not callable(callables[missing.key]):
        raise ModelError(f"callables[{missing.key!r}] must be a function, got {units.shown(callables[missing.key])}.")
    return callables[missing.key]


# The only classes that a file can name. Their names and fields are part of the file format.
_RECORDS = (Bead, Body, Molecule, Topology, Bath, AddedNetwork, InitialAmounts, Fence, LocalDiffusion)
_TABULATED = (Custom, CustomExternal)
_CLASSES: dict[str, Any] = {record.__name__: record for record in _RECORDS} | REGISTRY
_MAX_INLINE_SIZE = 64  # an array of floats up to this size is written as a list


def to_data(model: Model) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return the model's JSON data and the arrays that it refers to. The array names contain no user text."""
    declared, writer = model._declared, _Writer()
    box = declared.box
    meta = {
        "box": {"size": box.size.tolist(), "boundary": list(box.boundary), "center": box.center.tolist()},
        "kT": declared.kT,
        "temperature": declared.temperature,
        "viscosity": declared.viscosity,
        **{
            part: [writer.value(entry) for entry in getattr(declared, part).values()]
            for part in ("beads", "molecules", "topologies", "baths")
        },
        "compartments": [writer.compartment(name, mesh) for name, mesh in declared.compartments.items()],
        "potentials": {kind: writer.terms(terms) for kind, terms in declared.potentials.items()},
        "reactions": [reaction_to_data(reaction) for reaction in declared.reactions.values()],
    }
    for part in ("networks", "fences", "local_diffusion"):
        if entries := getattr(declared, part):
            meta[part] = writer.value(tuple(entries.values()))
    return meta, writer.arrays


def from_data(
    meta: Mapping[str, Any], arrays: Mapping[str, np.ndarray], callables: Mapping[str, Callable] | None = None
) -> Model:
    """Restore a model from the result of `to_data`. `callables` supplies the Python functions of reactions by key."""
    try:
        declared = _Reader(arrays).declarations(meta)
        stored_reactions = [dict(data) for data in meta["reactions"]]
    except (Error, LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise FileError(f"The stored model is damaged, or comes from a newer version: {error!r}.") from error
    reactions = [reaction_from_data(data, callables) for data in stored_reactions]
    declared.reactions = {reaction.name: reaction for reaction in reactions}
    return Model._of(declared)


class _Writer:
    def __init__(self) -> None:
        self.arrays: dict[str, np.ndarray] = {}

    def value(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return {"values": value.tolist()} if value.size <= _MAX_INLINE_SIZE else {"array": self._store_array(value)}
        if isinstance(value, tuple):
            return [self.value(part) for part in value]
        if isinstance(value, Shape):
            return {"shape": shape_to_data(value)}
        if isinstance(value, TimeCourse):
            return {"course": value._to_data()}
        if type(value) in _CLASSES.values():
            parts = {each.name.lstrip("_"): self.value(getattr(value, each.name)) for each in fields(value)}
            return {"class": type(value).__name__, "fields": parts}
        return value

    def terms(self, terms: tuple[Term, ...]) -> dict[str, Any]:
        """Serialize the terms of one kind. A potential that several terms share is written once."""
        potentials = {id(term.potential): term.potential for term in terms}
        index = {key: i for i, key in enumerate(potentials)}
        rows = [{**vars(term), "names": list(term.names), "potential": index[id(term.potential)]} for term in terms]
        return {"potentials": [self.value(potential) for potential in potentials.values()], "terms": rows}

    def compartment(self, name: str, mesh: Mesh) -> dict[str, Any]:
        return {
            "name": name,
            "vertices": self._store_array(mesh.vertices),
            "faces": self._store_array(mesh.faces),
            "regions": [[region, self._store_array(faces)] for region, faces in mesh.regions.items()],
            **({"sheet": True} if isinstance(mesh, Sheet) else {}),
        }

    def _store_array(self, array: np.ndarray) -> str:
        name = f"model_{len(self.arrays)}"
        self.arrays[name] = array
        return name


class _Reader:
    def __init__(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.arrays = arrays

    def declarations(self, meta: Mapping[str, Any]) -> Declarations:
        constants = [units.number(meta[name], "", name, positive=True) for name in ("kT", "temperature", "viscosity")]
        declared = Declarations(Box(**meta["box"]), *constants)  # type: ignore[arg-type]
        for part in ("beads", "molecules", "topologies"):
            setattr(declared, part, {entry.name: entry for entry in self.value(meta[part])})
        declared.baths = {bath._key: bath for bath in self.value(meta["baths"])}
        declared.networks = {network.name: network for network in self.value(meta.get("networks", []))}
        for part in ("fences", "local_diffusion"):
            setattr(declared, part, {entry._key: entry for entry in self.value(meta.get(part, []))})
        declared.compartments = {data["name"]: self._mesh(data) for data in meta["compartments"]}
        declared.potentials = {kind: self._terms(meta["potentials"][kind]) for kind in declared.potentials}
        _require_known_names(declared)
        return declared

    def value(self, data: Any) -> Any:
        if isinstance(data, list):
            return tuple(self.value(part) for part in data)
        if not isinstance(data, Mapping):
            return data
        if "class" in data:
            return _build_record(
                _CLASSES[data["class"]], {name: self.value(part) for name, part in data["fields"].items()}
            )
        if "course" in data:
            return TimeCourse(**data["course"])
        if "shape" in data:
            return shape_from_data(data["shape"])
        return units.frozen(data["values"] if "values" in data else self.arrays[data["array"]])

    def _terms(self, data: Mapping[str, Any]) -> tuple[Term, ...]:
        potentials = self.value(data["potentials"])
        return tuple(
            Term(**{**row, "names": tuple(row["names"]), "potential": potentials[row["potential"]]})
            for row in data["terms"]
        )

    def _mesh(self, data: Mapping[str, Any]) -> Mesh:
        regions = {region: self.arrays[name] for region, name in data["regions"]}
        kind = Sheet if data.get("sheet") else Mesh
        return kind._stored(self.arrays[data["vertices"]], self.arrays[data["faces"]], regions)


def _build_record(cls: Any, stored: dict[str, Any]) -> Any:
    """Construct a record or potential from its stored fields.

    A field that the file lacks takes its default. A stored field that this version does not know is an error.
    """
    values = {each.name: stored.pop(each.name.lstrip("_"), each.default) for each in fields(cls)}
    if mismatched := [*stored, *(name for name, value in values.items() if value is MISSING)]:
        raise KeyError(f"{cls.__name__}.{mismatched[0]}")
    if cls not in _TABULATED:
        return cls(*values.values())
    table = cls.__new__(cls)  # skip __init__: the file holds the table, not the function that it was made from
    vars(table).update(values)
    shape = table._coefficients.shape
    if not (len(shape) == 2 and shape[1] == 4 if cls is Custom else len(shape) == 3 and min(shape) >= 4):
        raise ValueError(f"a table of shape {shape}")
    return table


def _require_known_names(declared: Declarations) -> None:
    for molecule in declared.molecules.values():
        for bead, _ in molecule.beads:
            declared.bead(bead, molecule.name)
    for topology in declared.topologies.values():
        for name in topology.molecules:
            declared.molecule(name, topology.name)
    for kind, terms in declared.potentials.items():
        for name in {name for term in terms for name in term.names} - declared.molecules.keys():
            declared.bead(name, f"{kind} potential")
