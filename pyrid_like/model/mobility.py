"""A molecule's diffusion tensors: those that were given are checked, and the rest follow from its beads."""

import math
from typing import Any, NamedTuple

import numpy as np

from pyrid_like import units
from pyrid_like.errors import ModelError
from pyrid_like.hydrodynamics import diffusion_tensor
from pyrid_like.model.declarations import Body, Declarations

_ASYMMETRY = 1e-6  # relative; what rounding in a printed tensor may leave
_ROUNDING = 1e-10


class Mobility(NamedTuple):
    """Three 3×3 tensors, and the point in the given frame that they refer to."""

    diffusion: np.ndarray
    rotational_diffusion: np.ndarray
    coupling: np.ndarray
    origin: np.ndarray


def as_tensor(value: Any, unit: str, what: str) -> np.ndarray:
    """A symmetric, positive semidefinite 3×3 tensor from a number, three principal values or nine components."""
    given = units.array(value, unit, what)
    if given.shape in ((), (3,)):
        return np.diag(np.full(3, units.array(value, unit, what, nonnegative=True)))
    if given.shape != (3, 3):
        raise ModelError(f"{what}: got shape {given.shape}, expected a number, three principal values or a 3×3 tensor.")
    scale = np.abs(given).max()
    if np.abs(given - given.T).max() > _ASYMMETRY * scale:
        raise ModelError(f"{what}: the tensor must be symmetric, got {given.tolist()}.")
    tensor = (given + given.T) / 2
    if (least := np.linalg.eigvalsh(tensor)[0]) < -_ROUNDING * scale:
        raise ModelError(f"{what}: the tensor must be positive semidefinite, but has the principal value {least:g}.")
    return tensor


def mobility(declared: Declarations, body: Body, what: str) -> Mobility:
    """All three tensors. Only a computed translation moves the origin, to the center of diffusion."""
    zero = np.zeros((3, 3))
    if body.diffusion is None:
        computed = _computed(declared, body, what, "diffusion")
        if body.rotational_diffusion is None:
            return computed
        return Mobility(computed.diffusion, body.rotational_diffusion, zero, computed.origin)
    rotation = body.rotational_diffusion
    if rotation is None:
        still = not body.diffusion.any() or _is_point(declared, body)
        rotation = zero if still else _computed(declared, body, what, "rotational_diffusion").rotational_diffusion
    if body.coupling is None:
        return Mobility(body.diffusion, rotation, zero, np.zeros(3))
    _require_semidefinite(np.block([[body.diffusion, body.coupling.T], [body.coupling, rotation]]), what)
    return Mobility(body.diffusion, rotation, body.coupling, np.zeros(3))


def _is_point(declared: Declarations, body: Body) -> bool:
    """Whether the body has no size and no preferred direction, so that it has nothing to turn."""
    sized = body.positions.any() or any(declared.beads[name].radius for name in body.bead_types)
    return not sized and body.diffusion is not None and np.array_equal(body.diffusion, body.diffusion[0, 0] * np.eye(3))


def _computed(declared: Declarations, body: Body, what: str, wanted: str) -> Mobility:
    radii = np.array([declared.beads[name].radius for name in body.bead_types])
    if not radii.any():
        raise ModelError(f"{what} has no radius, so its {wanted} cannot be computed. Give a radius, or {wanted}=.")
    if np.count_nonzero(radii) == 1:
        return _stokes(declared, radii.max(), body.positions[radii.argmax()])
    try:
        tensor = diffusion_tensor(
            body.positions, radii, viscosity=declared.viscosity, method=body.method, kT=declared.kT
        )
    except ModelError as error:
        raise ModelError(f"{what}: {error}") from None
    return Mobility(tensor.translation, tensor.rotation, tensor.coupling, tensor.center)


def _stokes(declared: Declarations, radius: float, center: np.ndarray) -> Mobility:
    """D = kT/(6πηa) and D_r = kT/(8πηa³), exactly isotropic."""
    fluidity = declared.kT / (math.pi * declared.viscosity * units.MILLIPASCAL_SECOND) * np.eye(3)
    return Mobility(fluidity / (6 * radius), fluidity / (8 * radius**3), np.zeros((3, 3)), center)


def _require_semidefinite(tensor: np.ndarray, what: str) -> None:
    """The blocks have different units, so test the matrix of correlations."""
    scales = np.sqrt(np.maximum(np.diag(tensor), 0))
    frozen = scales == 0
    scales[frozen] = 1
    if tensor[frozen].any() or np.linalg.eigvalsh(tensor / np.outer(scales, scales))[0] < -_ROUNDING:
        raise ModelError(
            f"{what}: the coupling is too strong for these tensors. The 6×6 tensor "
            "[[diffusion, couplingᵀ], [coupling, rotational_diffusion]] must be positive semidefinite."
        )
