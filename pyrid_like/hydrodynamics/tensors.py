"""The diffusion tensor of a rigid body of beads."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyrid_like import units
from pyrid_like.errors import ModelError, did_you_mean
from pyrid_like.hydrodynamics.mobility import cross_matrix, full_mobility, translational_mobility

MAX_BEADS = {"rpy": 3000, "hydro++": 5000}  # either takes about 7 GB
METHODS = tuple(MAX_BEADS)


@dataclass(frozen=True, eq=False)
class DiffusionTensor:
    """A rigid body's diffusion tensors at its center of diffusion, along the axes in which its beads were given.

    The whole 6×6 tensor is [[translation, coupling.T], [coupling, rotation]].

    Attributes:
        translation: (3, 3), nm²/ns.
        rotation: (3, 3), 1/ns.
        coupling: (3, 3), nm/ns. Divided by kT, it takes a force to an angular velocity.
        center: (3,), nm. The point of the body that diffuses least, and at which the coupling is symmetric.
    """

    translation: np.ndarray
    rotation: np.ndarray
    coupling: np.ndarray
    center: np.ndarray

    def __repr__(self) -> str:
        def listed(values: np.ndarray) -> str:
            return ", ".join(f"{value:.4g}" for value in values)

        return (
            f"<DiffusionTensor: principal translation ({listed(np.linalg.eigvalsh(self.translation))}) nm²/ns, "
            f"rotation ({listed(np.linalg.eigvalsh(self.rotation))}) /ns, "
            f"center ({listed(self.center.round(9) + 0)}) nm>"
        )


def diffusion_tensor(
    positions: ArrayLike,
    radii: ArrayLike,
    temperature: Any = 293.15,
    viscosity: Any = 1.0,
    method: str = "rpy",
    *,
    kT: Any = None,
) -> DiffusionTensor:
    """The diffusion tensors of beads that move as one rigid body.

    With μ the mobility matrix of the beads, and K the map from the body's velocity and spin to theirs, the body's
    friction is Ξ = Kᵀ μ⁻¹ K and its diffusion tensor is kT Ξ⁻¹ (Carrasco and García de la Torre 1999). Beads may
    overlap. One of radius 0, or wholly inside another, meets no fluid and adds no drag.

    Args:
        positions: (N, 3), nm.
        radii: (N,), or one value for all, nm.
        temperature: K.
        viscosity: mPa·s.
        method: "rpy", the more accurate, couples the forces and torques of all beads. "hydro++" couples their forces
            only, and adds the volume correction 6ηV to the rotational friction, as the program HYDRO++ does.
            It turns a compact body too slowly: by 20% for two touching spheres, end over end.
        kT: kJ/mol. If given, it takes the place of the temperature.
    """
    if not isinstance(method, str) or method not in METHODS:
        raise ModelError(f"diffusion_tensor: there is no method {method!r}. {did_you_mean(method, METHODS)}")
    if kT is None:
        kT = units.GAS_CONSTANT * units.number(temperature, "K", "temperature", positive=True)
    kT = units.number(kT, "kJ/mol", "kT", positive=True)
    viscosity = units.MILLIPASCAL_SECOND * units.number(viscosity, "mPa*s", "viscosity", positive=True)
    positions, radii = _wetted(*_checked(positions, radii, method))

    # Lengths near 1 keep the matrices well conditioned, whatever the body's size and place.
    origin, length = np.average(positions, axis=0, weights=radii), radii.max()
    friction = _rpy_friction if method == "rpy" else _hydro_friction
    mobility, center = _at_center(np.linalg.inv(friction((positions - origin) / length, radii / length)))
    diffusion = kT / viscosity * mobility
    return DiffusionTensor(
        translation=diffusion[:3, :3] / length,
        rotation=diffusion[3:, 3:] / length**3,
        coupling=diffusion[3:, :3] / length**2,
        center=origin + length * center,
    )


def _checked(positions: Any, radii: Any, method: str) -> tuple[np.ndarray, np.ndarray]:
    """The beads that have a radius, as plain arrays."""
    positions, radii = np.atleast_2d(units.array(positions, "nm", "positions")), units.array(radii, "nm", "radii")
    if positions.ndim != 2 or positions.shape[1] != 3:
        raise ModelError(f"positions: got the shape {positions.shape}, expected (N, 3).")
    if radii.shape not in ((), (len(positions),)):
        raise ModelError(f"radii: got the shape {radii.shape}, expected one number or ({len(positions)},).")
    radii = np.broadcast_to(radii, len(positions))
    if (radii < 0).any():
        raise ModelError(f"radii: got {radii.min():g} nm, but a radius cannot be negative.")
    solid = radii > 0
    if not solid.any():
        raise ModelError("radii: no bead has a radius, so the body has no drag. Give at least one a radius above 0.")
    if solid.sum() > MAX_BEADS[method]:
        raise ModelError(
            f'{solid.sum():,} beads are too many for the method "{method}", whose memory grows as their square. '
            f"Compute the tensors from a coarser model of at most {MAX_BEADS[method]:,} beads."
        )
    return positions[solid], radii[solid]


def _wetted(positions: np.ndarray, radii: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The beads that do not lie inside another, largest first. Of several that coincide, one stays."""
    order = np.argsort(-radii, kind="stable")
    positions, radii = positions[order], radii[order]
    reach = np.linalg.norm(positions[:, None] - positions, axis=-1) + radii[:, None]
    buried = np.tril(reach <= radii * (1 + 1e-6), k=-1).any(axis=1)
    return positions[~buried], radii[~buried]


def _rpy_friction(positions: np.ndarray, radii: np.ndarray) -> np.ndarray:
    spins = np.tile(np.eye(3, 6, k=3), (len(radii), 1))
    return _projected(full_mobility(positions, radii), np.vstack([_velocities(positions), spins]))


def _hydro_friction(positions: np.ndarray, radii: np.ndarray) -> np.ndarray:
    friction = _projected(translational_mobility(positions, radii), _velocities(positions))
    friction[3:, 3:] += 6 * _volume(positions, radii) * np.eye(3)
    return friction


def _velocities(positions: np.ndarray) -> np.ndarray:
    """The (3N, 6) map from a body's (u, ω) to the velocities u + ω × x of its points."""
    return np.hstack([np.tile(np.eye(3), (len(positions), 1)), -cross_matrix(positions).reshape(-1, 3)])


def _projected(mobility: np.ndarray, motion: np.ndarray) -> np.ndarray:
    """Kᵀ μ⁻¹ K."""
    from scipy.linalg import cho_factor, cho_solve

    return motion.T @ cho_solve(cho_factor(mobility.T, overwrite_a=True), motion)  # .T is in LAPACK's order: no copy


def _volume(positions: np.ndarray, radii: np.ndarray) -> float:
    """The volume of the beads' union: exact if none overlap, and otherwise a quadrature good to about 0.5%."""
    from scipy.stats.qmc import Halton

    cube = 2 * Halton(3, scramble=False).random(4000) - 1
    ball, volume = cube[np.linalg.norm(cube, axis=1) < 1], 0.0
    for position, radius in zip(positions, radii, strict=True):
        near = np.linalg.norm(positions - position, axis=1) < radii + radius
        owners = (np.linalg.norm(position + radius * ball[:, None] - positions[near], axis=-1) < radii[near]).sum(1)
        volume += 4 / 3 * np.pi * radius**3 * np.mean(1 / np.maximum(owners, 1))
    return volume


def _at_center(mobility: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A body's 6×6 mobility moved to its center of diffusion, and that center (Harvey and García de la Torre 1980)."""
    rotation, skew = mobility[3:, 3:], mobility[3:, :3] - mobility[3:, :3].T
    center = np.linalg.solve(np.trace(rotation) * np.eye(3) - rotation, [skew[1, 2], skew[2, 0], skew[0, 1]])
    shift = np.vstack([_velocities(center[None]), np.eye(3, 6, k=3)])
    moved = shift @ mobility @ shift.T
    return (moved + moved.T) / 2, center
