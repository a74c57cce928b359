"""Find every public name of the package, with its signature and docstring.

A name is public if a module's `__all__` exports it, or if it is a member without a leading underscore of an exported
class or of a class in `INSTANCES`. A new name needs no entry here, unless it is a new kind of object that the package
returns.
"""

import dataclasses
import inspect
import re
from collections.abc import Iterator, Mapping, Sequence
from inspect import Parameter
from typing import Any

import pyrid_like as pl
from docs.tools import docstrings
from pyrid_like.geometry.shapes import Shape
from pyrid_like.model import spec
from pyrid_like.model.potentials.base import Radial
from pyrid_like.model.potentials.bonded import Angular
from pyrid_like.model.potentials.external import External
from pyrid_like.model.reactions.rate_theory.rate_constants import EffectiveRates
from pyrid_like.model.reactions.reaction import Reaction
from pyrid_like.networks.network import Network
from pyrid_like.results import frame, trajectory
from pyrid_like.simulation.checks.report import AccuracyReport, AccuracyRow
from pyrid_like.simulation.topology_reactions.view import TopologyView
from pyrid_like.sweeps.sweep_results import Failure, Sweep

# The variable name under which the reference lists the members of a class, as in `sim.run`.
INSTANCES: dict[str, type] = {
    "box": pl.Box,
    "shape": Shape,
    "mesh": pl.Mesh,
    "model": pl.Model,
    "course": pl.TimeCourse,
    "bead": spec.Bead,
    "molecule": spec.Molecule,
    "template": spec.Topology,
    "bath": spec.Bath,
    "fence": spec.Fence,
    "local": spec.LocalDiffusion,
    "reaction": Reaction,
    "constants": EffectiveRates,
    "network": Network,
    "view": TopologyView,
    "radial": Radial,
    "angular": Angular,
    "external": External,
    "constant_force": pl.potentials.ConstantForce,
    "tensor": pl.hydrodynamics.DiffusionTensor,
    "sim": pl.Simulation,
    "accuracy": AccuracyReport,
    "row": AccuracyRow,
    "results": pl.Results,
    "trajectory": trajectory.Trajectory,
    "frame": pl.Frame,
    "beads": frame.Beads,
    "topology": frame.Topology,
    "runs": Sweep,
    "failure": Failure,
    "page": pl.view.Page,
}

# Exported classes that only the package constructs. Their constructors are private.
RETURNED_ONLY = (pl.Results, pl.Frame, pl.view.Page, pl.hydrodynamics.DiffusionTensor)

# The title of each page of the reference, and its contents: exports of `pl`, and keys of `INSTANCES` for the classes
# that are not exported. A module stands for all its exports. An export that is not listed goes under "Other names".
PAGES = {
    "Boxes and shapes": "pl.Box pl.shapes shape",
    "Meshes": "pl.read_meshes pl.read_mesh pl.Mesh",
    "Model": "pl.Model pl.OUTSIDE pl.TimeCourse",
    "Parts of a model": "bead molecule template bath fence local reaction constants",
    "Networks": "pl.read_network network",
    "Topology views": "view",
    "Potentials": "pl.potentials radial angular external",
    "Rates and tensors": "pl.rates pl.hydrodynamics",
    "Simulation": "pl.Simulation accuracy row pl.Barostat",
    "Observables": "pl.observe",
    "Results and frames": "pl.load pl.convert pl.Results trajectory pl.Frame beads topology",
    "Analysis": "pl.analysis",
    "Sweeps": "pl.sweep runs failure",
    "Pictures": "pl.view",
    "Errors and the version": "pl.Error pl.ModelError pl.MeshError pl.SimulationError pl.FileError pl.AccuracyWarning "
    "pl.__version__",
}


@dataclasses.dataclass(frozen=True)
class Entry:
    """One entry of the reference.

    Attributes:
        name: The name as a user writes it, such as "pl.Box" or "sim.run".
        kind: "module", "class", "function", "attribute", or "instance" for an object whose class is not exported.
        docstring: Its docstring, or its item in the docstring of its class or module.
        signature: Its arguments without annotations, or None if users do not call it.
    """

    name: str
    kind: str
    docstring: str
    signature: inspect.Signature | None = None

    @property
    def call(self) -> str:
        """The name, followed by the arguments and their defaults if it is callable."""
        return self.name + ("" if self.signature is None else str(self.signature).replace("'", '"'))


def parameters(function: Any) -> list[Parameter]:
    """Return the parameters of a function or a constructor, without `self`."""
    return [each for each in inspect.signature(function).parameters.values() if each.name != "self"]


def members(owner: Any) -> list[str]:
    """Return the public names of a module or a class, without those that every mapping, sequence or exception has."""
    if inspect.ismodule(owner):
        return list(owner.__all__)
    fields = [field.name for field in dataclasses.fields(owner)] if dataclasses.is_dataclass(owner) else []
    standard = {name for base in (Mapping, Sequence, tuple, Exception) if issubclass(owner, base) for name in dir(base)}
    in_source_order = dict.fromkeys([*fields, *(name for base in owner.__mro__ for name in vars(base))])
    return [name for name in in_source_order if not name.startswith("_") and name not in standard]


def pages() -> dict[str, list[Entry]]:
    """Return the entries of the reference by the title of their page."""
    contents = {title: names.split() for title, names in PAGES.items()}
    listed = {name for names in contents.values() for name in names}
    if others := [f"pl.{name}" for name in pl.__all__ if f"pl.{name}" not in listed]:
        contents["Other names"] = others
    return {title: [entry for name in names for entry in _entries(name)] for title, names in contents.items()}


def entries() -> list[Entry]:
    """Return all entries of the reference."""
    return [entry for page in pages().values() for entry in page]


def _entries(name: str) -> Iterator[Entry]:
    if name in INSTANCES:
        yield Entry(name, "instance", _own_docstring(INSTANCES[name]))
        yield from _member_entries(INSTANCES[name], name)
    else:
        yield from _export_entries(pl, name)


def _export_entries(module: Any, path: str) -> Iterator[Entry]:
    name = path.rpartition(".")[2]
    value = getattr(module, name)
    if inspect.ismodule(value):
        yield Entry(path, "module", _own_docstring(value))
        for each in members(value):
            yield from _export_entries(value, f"{path}.{each}")
    elif inspect.isclass(value):
        is_called = value not in RETURNED_ONLY and not issubclass(value, Exception)
        yield Entry(path, "class", _own_docstring(value), _signature(value) if is_called else None)
        yield from _member_entries(value, path)
    elif callable(value):
        yield Entry(path, "function", _own_docstring(value), _signature(value))
    else:
        yield Entry(path, "attribute", docstrings.described(_own_docstring(module), "Attributes").get(name, ""))


def _member_entries(owner: type, path: str) -> Iterator[Entry]:
    """Yield the members of a class, except those listed under a base class and the arguments that a dataclass keeps."""
    instance = next((name for name, each in INSTANCES.items() if each is owner), path)
    omitted = {name for base in owner.__mro__[1:] if base in INSTANCES.values() for name in members(base)}
    if path.startswith("pl.") and dataclasses.is_dataclass(owner) and owner not in RETURNED_ONLY:
        omitted |= {each.name for each in parameters(owner)}
    for name in members(owner):
        if name in omitted:
            continue
        member = inspect.getattr_static(owner, name, None)
        if isinstance(member, classmethod | staticmethod) or inspect.isfunction(member):
            function, prefix = getattr(owner, name), instance if inspect.isfunction(member) else path
            yield Entry(f"{prefix}.{name}", "function", _method_docstring(function), _signature(function))
        else:
            yield Entry(f"{instance}.{name}", "attribute", _attribute_docstring(owner, name))


def _method_docstring(method: Any) -> str:
    """Return the docstring of a method, without the item for `**misspelled`, which `_signature` also omits."""
    return re.sub(r"(?m)^( +)\*\*misspelled:.*\n(?:\1 .*\n)*", "", inspect.getdoc(method) or "")


def _attribute_docstring(owner: type, name: str) -> str:
    """Return the docstring of a property, or else the attribute's item in the docstring of its class."""
    member = inspect.getattr_static(owner, name, None)
    if (hasattr(member, "fget") or hasattr(member, "func")) and (docstring := inspect.getdoc(member)):
        return docstring
    described = (docstrings.described(_own_docstring(base), "Attributes") for base in owner.__mro__)
    return next((each[name] for each in described if name in each), "")


def _own_docstring(value: Any) -> str:
    """Return a docstring that is neither inherited nor the signature that `dataclass` supplies by default."""
    docstring = inspect.cleandoc(value.__doc__ or "")
    return "" if docstring.startswith(f"{value.__name__}(") else docstring


def _signature(function: Any) -> inspect.Signature:
    accepted = [each for each in parameters(function) if each.name != "misspelled"]  # `**misspelled` only raises
    return inspect.Signature([each.replace(annotation=Parameter.empty) for each in accepted])
