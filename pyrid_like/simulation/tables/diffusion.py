"""The diffusion tensors of the species, as the engine needs them at one time step.

One Euler step resolves a rotation only while D_r·dt is small. Beyond that, the engine rotates in substeps, and the
translation uses the tensor averaged over the orientations that the body passes through within the step.
"""

import math
from typing import Any

import numpy as np

from pyrid_like.engine.state.parameters import RANDOMIZED
from pyrid_like.model.spec import Declarations, Molecule
from pyrid_like.model.zones import diffusion_factors

IN_PLANE = np.array([1, 1, 0, 0, 0, 1])  # along x and y, and about z
# Variances 2·D_r·dt of the angle about one axis. An Euler step of variance v decorrelates too fast by v/12.
MAX_EULER_VARIANCE = 0.06
MAX_SUBSTEP_VARIANCE = 0.2
MAX_SPIN_VARIANCE = 60.0  # more changes nothing: the angle about that axis is uniform many times over
FORGOTTEN = 12.0  # decay times of the slowest mode
_GENERATORS = np.cross(np.eye(3)[:, None], np.eye(3)).transpose(0, 2, 1)  # generator k turns v into e_k × v


def full_tensor(molecule: Molecule) -> np.ndarray:
    """Return a molecule's 6×6 diffusion tensor, with translation first."""
    return np.block([[molecule.diffusion, molecule.coupling.T], [molecule.coupling, molecule.rotational_diffusion]])


def write_diffusion(state: Any, declared: Declarations, dt: float) -> None:
    """Write each species' tensors, noise and rotation substeps for this time step."""
    species = state.species
    diffusivities = np.array([molecule.diffusion[0, 0] for molecule in declared.molecules.values()])
    species.mobility = diffusivities * (dt / declared.kT / state.setup.force_scale)
    species.spread = np.sqrt(2 * diffusivities * dt)
    species.rotation_substeps, factors = 0, diffusion_factors(declared)
    for index, molecule in enumerate(declared.molecules.values()):
        given = full_tensor(molecule)
        in_volume, on_surface = (
            _over_a_step(each, dt) if molecule._oriented else each
            for each in (given, given * np.outer(IN_PLANE, IN_PLANE))
        )
        species.diffusion[index], species.surface_diffusion[index] = _blocks(in_volume), _blocks(on_surface)
        species.noise[index] = _blocks(_square_root(2 * dt * in_volume))
        species.surface_noise[index] = _blocks(_square_root(2 * dt * on_surface))
        principal, scales = np.linalg.eigvalsh(in_volume[:3, :3]), np.array(factors.get(molecule.name, [1.0]))
        species.diffusivity[index] = np.trace(in_volume[:3, :3]) / 3
        species.fastest[index] = max(principal[-1], on_surface.diagonal()[:2].max()) * scales.max()
        species.slowest[index] = max(principal[0], 0.0) * scales.min()
        if molecule._oriented and _rotates_far(given, dt):
            species.rotation_substeps[index], species.substep_noise[index] = _substeps(given[3:, 3:], dt)
            species.noise[index, 2] = 0


def _rotates_far(tensor: np.ndarray, dt: float) -> bool:
    return bool(2 * dt * np.linalg.eigvalsh(tensor[3:, 3:])[-1] > MAX_EULER_VARIANCE)


def _substeps(rotation: np.ndarray, dt: float) -> tuple[int, np.ndarray]:
    """Return the number of substeps, and the matrix that turns three normal numbers into the rotation of one."""
    variances, axes = np.linalg.eigh(2 * dt * rotation)
    variances = np.maximum(variances, 0)
    if variances[:2].sum() / 2 > FORGOTTEN:  # the fastest axis decays slowest, at the sum of the other two rates
        return RANDOMIZED, np.zeros((3, 3))
    variances = np.minimum(variances, MAX_SPIN_VARIANCE)
    count = math.ceil(variances[-1] / MAX_SUBSTEP_VARIANCE)
    own = variances / count
    one, other = np.roll(own, 1), np.roll(own, 2)
    own = own + one * other / 4 - own * (one + other) / 6  # makes the mean rotation matrix right to second order
    return count, axes * np.sqrt(own)


def _over_a_step(tensor: np.ndarray, dt: float) -> np.ndarray:
    """Return the tensor to use for a step: as it is, or for a long step uncoupled and averaged over the rotation.

    A body that rotates far carries its origin along with its center of diffusion, so the center's tensor is used.
    """
    if not _rotates_far(tensor, dt):
        return tensor
    rotation = tensor[3:, 3:]
    # A tensor fixed in the body relaxes as dT/dt = Σ D_r[i, j]·[L_i, [L_j, T]], with L the generators.
    commutators = [np.kron(each, np.eye(3)) + np.kron(np.eye(3), each) for each in _GENERATORS]
    rates, modes = np.linalg.eigh(-np.einsum("ij,iab,jbc->ac", rotation, commutators, commutators))
    exponents = np.maximum(rates * dt, 1e-300)
    means = -np.expm1(-exponents) / exponents
    translation = ((modes * means) @ modes.T @ _translation_of_center(tensor).ravel()).reshape(3, 3)
    translation[np.abs(translation) < 1e-14 * np.abs(tensor[:3, :3]).max()] = 0  # immobile axes stay exactly immobile
    return np.block([[translation, np.zeros((3, 3))], [np.zeros((3, 3)), rotation]])


def _translation_of_center(tensor: np.ndarray) -> np.ndarray:
    """Return the translational tensor of the point in the body that diffuses least."""
    slopes = np.einsum("kab,ba->k", _GENERATORS, tensor[3:, :3])
    curvature = np.einsum("kab,bc,lac->kl", _GENERATORS, tensor[3:, 3:], _GENERATORS)
    return translation_at(tensor, np.linalg.lstsq(curvature, slopes, rcond=1e-12)[0])


def translation_at(tensor: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """Return the 3×3 diffusion tensor of the point at this offset in the body, which moves by v + ω × offset."""
    lever = np.hstack([np.eye(3), -np.cross(np.eye(3), offset)])
    return lever @ tensor @ lever.T


def _blocks(tensor: np.ndarray) -> np.ndarray:
    return np.array([tensor[:3, :3], tensor[3:, :3], tensor[3:, 3:]])


def _square_root(tensor: np.ndarray) -> np.ndarray:
    """Return the symmetric square root, which is exactly zero along axes that cannot move."""
    values, vectors = np.linalg.eigh(tensor)
    values[values < 1e-15 * values.max()] = 0
    mobile = tensor.diagonal() > 0
    return (vectors * np.sqrt(values)) @ vectors.T * np.outer(mobile, mobile)
