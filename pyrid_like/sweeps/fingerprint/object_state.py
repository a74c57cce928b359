"""The data that defines an object of this package or of a data library, as it enters the fingerprint.

The result holds public and stored names only, and no field that has its default value. Renaming internal classes or
adding an optional field therefore leaves the fingerprints of existing sweep directories valid.
"""

import dataclasses
import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np

from pyrid_like import hydrodynamics, observe, potentials, shapes, units
from pyrid_like.geometry.box import Box
from pyrid_like.geometry.mesh.mesh import Mesh
from pyrid_like.geometry.shapes import Shape, shape_to_data
from pyrid_like.model.model import Model
from pyrid_like.model.reactions.reaction import Reaction, StructuralReaction
from pyrid_like.model.serialize import to_data
from pyrid_like.model.spec import Bath, Bead, Body, Declarations, Fence, LocalDiffusion, Molecule, Term, Topology
from pyrid_like.model.time_course import TimeCourse
from pyrid_like.networks.network import Network
from pyrid_like.results import Frame, Results, Trajectory
from pyrid_like.results.recording import Recording
from pyrid_like.simulation.barostat import Barostat

_EXPORTED = [
    getattr(module, name) for module in (hydrodynamics, observe, potentials, shapes) for name in module.__all__
]
_PUBLIC_CLASSES = {Barostat, Box, Frame, Mesh, Model, Results, *(each for each in _EXPORTED if isinstance(each, type))}
_STORED_CLASSES = {
    **{"Bath": Bath, "Bead": Bead, "Body": Body, "Molecule": Molecule, "Topology": Topology},
    **{"Fence": Fence, "LocalDiffusion": LocalDiffusion},
    **{"equation": Reaction, "structural": StructuralReaction},
    **{name: getattr(module, name) for module in (potentials, shapes) for name in module.__all__},
}


def is_from_this_package(definition: Any) -> bool:
    """Return whether a class or function is defined in pyrid_like."""
    return str(definition.__module__).partition(".")[0] == "pyrid_like"


def class_name(cls: type) -> str:
    """Return the name of a class, or "" for a class of this package that is not public."""
    return "" if is_from_this_package(cls) and cls not in _PUBLIC_CLASSES else cls.__name__


def object_state(value: Any) -> list[Any]:
    """Return the values that define an object. The list is empty for an object of an unknown class."""
    match value:
        case Model():
            reactions = value.reactions.values()
            return [*_stored_model(*to_data(value)), [each for reaction in reactions for each in _functions(reaction)]]
        case Network():
            return [value._digest]
        case TimeCourse():
            return [np.array([value.times, value.values]), value.kind, value.period]
        case Mesh():
            return [value.vertices, value.faces, dict(value.regions)]
        case Box():
            return [value.size, value.boundary, value.center]
        case Shape() if is_from_this_package(type(value)):
            return [_without_defaults(shape_to_data(value))]
        case Frame():
            return _frame_state(value)
        case Results():
            return _recording_state(value._recording)
        case Trajectory():
            return [value._reader.stream, value._numbers, *_recording_state(value._reader.recording)]
        case np.random.Generator():
            return [value.bit_generator.state]
    if dataclasses.is_dataclass(value):
        fields = {field.name.lstrip("_"): getattr(value, field.name, None) for field in dataclasses.fields(value)}
        if is_from_this_package(type(value)):
            return [_drop_defaults(fields, type(value)), _functions(value)]
        return [getattr(value, field.name, None) for field in dataclasses.fields(value) if field.compare]
    return library_state(value)


def library_state(value: Any) -> list[Any]:
    """Return the data of a pint, pandas, xarray or trimesh object, without importing those libraries."""
    if units.is_quantity(value):
        return [value.magnitude, str(value.units)]
    match type(value).__module__.partition(".")[0], type(value).__name__:
        case "pandas", "DataFrame" | "Series":
            return [value.to_csv()]
        case "xarray", "DataArray" | "Dataset":
            return [value.to_dict(data="array")]
        case "trimesh", _ if hasattr(value, "faces"):
            return [value.vertices, value.faces]
    return []


def _functions(record: Any) -> list[Any]:
    """Return the Python functions that a reaction or potential holds. Its stored form has only their names."""
    return [value for value in getattr(record, "__dict__", {}).values() if callable(value)]


def _frame_state(frame: Frame) -> list[Any]:
    beads, data = frame.beads, frame._data
    molecules: list[Any] = [frame.ids, frame.species, frame.positions, frame.unwrapped, frame.orientations]
    molecules += [frame.compartment, frame.on_surface, data.forces, data.torques]
    topologies = [frame.bonds, data.topology_type, frame._catalog.topology_types]
    return [frame.step, frame.time, frame.box, molecules, [beads.types, beads.positions, beads.radii], topologies]


def _recording_state(recording: Recording) -> list[Any]:
    """Return the seed, the model and the number of rows. They stand in for the data, which may be too large to read."""
    return [recording.seed, *_stored_model(*recording.source.model()), sorted(recording.lengths.items())]


def _stored_model(meta: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> list[Any]:
    """Return the stored form of a model without its empty sections and default values."""
    sections = dict(meta)
    if "box" in sections:
        sections["box"] = _drop_defaults(sections["box"], Box)
    sections["potentials"] = {
        type_: [table["potentials"], [_drop_defaults(term, Term) for term in table["terms"]]]
        for type_, table in sections.get("potentials", {}).items()
        if table["terms"]
    }
    filled = {name: section for name, section in sections.items() if section not in (None, [], {})}
    return [_without_defaults(_drop_defaults(filled, Declarations)), sorted(arrays.items())]


def _without_defaults(data: Any) -> Any:
    """Remove default values from every record in stored data, and sort the keys."""
    if isinstance(data, list):
        return [_without_defaults(item) for item in data]
    if not isinstance(data, dict):
        return data
    if cls := _STORED_CLASSES.get(data.get("class", "")):
        data = data | {"fields": _drop_defaults(data["fields"], cls)}
    elif cls := _STORED_CLASSES.get(data.get("kind", "")):
        data = _drop_defaults(data, cls)
    return {key: _without_defaults(data[key]) for key in sorted(data)}


def _drop_defaults(fields: Mapping[str, Any], cls: type) -> dict[str, Any]:
    """Sort fields by name, and leave out those that have their default value or do not count in comparisons."""
    defaults, ignored = _defaults(cls)
    return {
        name: fields[name]
        for name in sorted(fields)
        if name not in ignored and not (name in defaults and is_same_value(fields[name], defaults[name]))
    }


def _defaults(cls: type) -> tuple[dict[str, Any], set[str]]:
    """Return the default of each field by its stored name, and the names of the fields that comparisons ignore."""
    if not dataclasses.is_dataclass(cls):
        return {name: parameter.default for name, parameter in inspect.signature(cls).parameters.items()}, set()
    fields = {field.name.lstrip("_"): field for field in dataclasses.fields(cls)}
    ignored = {name for name, field in fields.items() if not field.compare}
    return {name: default_of(field) for name, field in fields.items()}, ignored


def default_of(field: dataclasses.Field) -> Any:
    """Return the default value of a dataclass field, or `dataclasses.MISSING`."""
    return field.default if field.default_factory is dataclasses.MISSING else field.default_factory()


def is_same_value(value: Any, default: Any) -> bool:
    """Compare a value with a default. A tuple equals the list that it is stored as, and an array equals nothing."""
    if isinstance(value, list | tuple) and isinstance(default, list | tuple):
        return len(value) == len(default) and all(map(is_same_value, value, default))
    return not isinstance(value, np.ndarray) and (value == default) is True
