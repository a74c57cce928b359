"""What all potentials share: checked parameters, which may wait for a model's kT and for the beads' radii."""

import copy
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np

from pyrid_like import units
from pyrid_like.errors import ModelError
from pyrid_like.geometry.box import Box, vector_text
from pyrid_like.model.declarations import Record

Curve = tuple[np.ndarray, np.ndarray]  # energies, and the forces that go with them


@dataclass(frozen=True, eq=False, repr=False)
class Potential(Record, ABC):
    """An energy in kJ/mol. The private properties are defined on the copy that `_resolved` gives."""

    _role: ClassVar[str]  # "pair", "bond", "angle", "torsion" or "external"

    def _resolved(self, kT: float | None, contact: float | None = None) -> Self:
        """A copy that holds only plain numbers. `contact` is the sum of the two radii."""
        return self._at(kT)

    def _for_model(self, kT: float, box: Box) -> Self:
        """The copy that a model keeps."""
        return self._at(kT)

    @property
    def _stiffness(self) -> float:
        """A typical curvature of the energy, in kJ/mol/nm² (per rad² for angles and torsions)."""
        return 0.0

    @property
    def _offset(self) -> float:
        """The constant that is added to the formula within the cutoff. A table has its shift built in."""
        return 0.0

    def _at(self, kT: float | None) -> Self:
        """A copy with values in kT turned into kJ/mol."""
        if kT is not None:
            kT = units.number(kT, "kJ/mol", "kT", positive=True)
        waiting = [name for name, value in vars(self).items() if _in_kT(value)]
        if waiting and kT is None:
            raise ModelError(f"{self!r} is given in kT. Pass kT=model.kT to evaluate it outside a model.")
        return self._with(**{name: _at(getattr(self, name), kT) for name in waiting})

    def _with(self, **values: Any) -> Self:
        changed = copy.copy(self) if values else self
        vars(changed).update(values)
        return changed

    def _check(self, name: str, unit: str, **limits: bool) -> None:
        """Turn a parameter, as it was given, into a number."""
        convert = units.deferred if "kJ" in unit else units.number
        vars(self)[name] = convert(getattr(self, name), unit, f"{type(self).__name__} {name}", **limits)

    def _check_optional_length(self, name: str) -> None:
        if getattr(self, name) is not None:
            self._check(name, "nm", positive=True)

    def __repr__(self) -> str:
        values = [(each, getattr(self, each.name)) for each in fields(self) if each.repr]
        texts = [f"{each.name}={_text(value)}" for each, value in values if value != each.default]
        return f"{type(self).__name__}({', '.join(texts)})"


class Radial(Potential):
    """A function of the distance r between two beads' centers."""

    _role = "pair"
    _contact_parameter: ClassVar[str | None] = None  # the one for which None means the sum of the radii

    def energy(self, r: Any, *, contact: Any = None, kT: Any = None) -> Any:
        """The energy at distances r, in kJ/mol.

        Outside a model, `contact` stands in for the sum of the radii and `kT` for the model's, if either is needed.
        """
        return self._evaluate(r, contact, kT)[0]

    def force(self, r: Any, *, contact: Any = None, kT: Any = None) -> Any:
        """−dU/dr in kJ/mol/nm, so that positive is repulsive. The arguments are those of `energy`."""
        return self._evaluate(r, contact, kT)[1]

    @abstractmethod
    def _curve(self, r: np.ndarray) -> Curve:
        """Energies and forces within the cutoff."""

    @property
    def _cutoff(self) -> float:
        """The distance from which the energy is zero; infinite for a bond that confines."""
        return math.inf

    @property
    def _jump(self) -> float:
        """The energy just inside the cutoff, from which it falls to 0 with no force; 0 if there is no cutoff."""
        return float(self._curve(np.array([self._cutoff]))[0][0]) if math.isfinite(self._cutoff) else 0.0

    @property
    def _core(self) -> float:
        """The distance inside which it repels; 0 if it never does."""
        return 0.0

    @property
    def _diverges(self) -> bool:
        """Whether the energy is infinite at some finite distance."""
        return False

    @property
    def _rest_length(self) -> float:
        """The distance of least energy; for a repulsion, the least such distance."""
        return self._core

    def _resolved(self, kT: float | None, contact: float | None = None) -> Self:
        name = self._contact_parameter
        if name is None or getattr(self, name) is not None:
            return self._at(kT)
        if contact is None:
            raise ModelError(f"{self!r} takes its {name} from two beads. Give {name}=, or pass contact= with r.")
        return self._at(kT)._with(**{name: float(contact)})

    def _evaluate(self, r: Any, contact: Any, kT: Any) -> Curve:
        if contact is not None:
            contact = units.number(contact, "nm", "contact", nonnegative=True)
        resolved = self._resolved(kT, contact)
        r = units.array(r, "nm", "r", nonnegative=True)
        energy, force = np.zeros(r.shape), np.zeros(r.shape)
        within = r < resolved._cutoff
        if within.any():
            with np.errstate(divide="ignore", over="ignore"):
                energy[within], force[within] = resolved._curve(r[within])
        return energy[()], force[()]


def _in_kT(value: Any) -> bool:
    return isinstance(value, units.Thermal) or (isinstance(value, tuple) and any(map(_in_kT, value)))


def _at(value: Any, kT: float | None) -> Any:
    return tuple(_at(part, kT) for part in value) if isinstance(value, tuple) else units.number(value, "", "", kT=kT)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:g}"
    return vector_text(value) if isinstance(value, tuple) and not _in_kT(value) else repr(value)
