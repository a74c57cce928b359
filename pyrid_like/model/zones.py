"""Declare what makes a molecule's diffusion depend on the place: fences, and local diffusion coefficients."""

from typing import Any

import numpy as np

from pyrid_like import units
from pyrid_like.errors import ModelError, did_you_mean
from pyrid_like.geometry.compartments.compartment_set import OUTSIDE
from pyrid_like.geometry.mesh.sheet import require_volumes
from pyrid_like.model.arguments import name_list, store
from pyrid_like.model.spec import Declarations, Fence, LocalDiffusion


def declare_fence(
    declared: Declarations, molecules: Any, on: Any, region: Any, permeability: Any, replace: bool
) -> None:
    """Validate and store one fence for each named molecule and membrane."""
    is_pair = isinstance(permeability, list | tuple) or len(getattr(permeability, "shape", ())) > 0
    if is_pair and len(permeability) != 2:
        raise ModelError(
            f"add_fence: permeability takes one value, or (inward, outward), got {units.shown(permeability)}."
        )
    inward, outward = (
        units.number(each, "nm/ns", "add_fence: permeability", nonnegative=True)
        for each in (permeability if is_pair else [permeability] * 2)
    )
    if region is None:
        raise ModelError("add_fence: name the region that it encloses with region=. Mesh.with_region can make one.")
    for name in name_list(molecules, "add_fence"):
        for membrane in _membranes(declared, on, region, "add_fence"):
            fence = Fence(name, membrane, region, inward, outward)
            _check(declared, fence, "add_fence")
            store(declared.fences, fence._key, fence, f'the fence of "{name}" around "{region}"', replace)


def declare_local_diffusion(
    declared: Declarations, molecules: Any, diffusion: Any, inside: Any, on: Any, region: Any, replace: bool
) -> None:
    """Validate and store one diffusion coefficient for each named molecule and place."""
    what = "set_diffusion"
    if (inside is None) == (on is None and region is None):
        raise ModelError(
            f"{what}: give either inside= for a volume, or on= or region= for a membrane. The coefficient that holds "
            "elsewhere is set by add_molecule."
        )
    value = units.number(diffusion, "nm^2/ns", f"{what}: diffusion", nonnegative=True)
    for name in name_list(molecules, what):
        if inside is None:
            entries = [
                LocalDiffusion(name, value, None, each, region) for each in _membranes(declared, on, region, what)
            ]
        else:
            entries = [LocalDiffusion(name, value, each) for each in name_list(inside, f"{what}: inside")]
        for entry in entries:
            _check(declared, entry, what)
            store(declared.local_diffusion, entry._key, entry, f'the diffusion of "{name}" there', replace)


def check_zones(declared: Declarations) -> None:
    """Check all fences and local coefficients again, since their molecules or meshes may have been replaced."""
    for fence in declared.fences.values():
        _check(declared, fence, f'the fence of "{fence.molecule}"')
    for entry in declared.local_diffusion.values():
        _check(declared, entry, f'the local diffusion of "{entry.molecule}"')


def diffusion_factor(declared: Declarations, entry: LocalDiffusion) -> float:
    """Return a local coefficient over the molecule's own: the mean of its three axes, or on a membrane of x and y."""
    own = float(np.mean(declared.molecules[entry.molecule].diffusion.diagonal()[: 3 if entry.on is None else 2]))
    if not own:
        raise ModelError(
            f'set_diffusion: "{entry.molecule}" is immobile, so there is no diffusion to scale. Give add_molecule the '
            "coefficient of the places where it moves, and set 0 for the others."
        )
    return entry.diffusion / own


def diffusion_factors(declared: Declarations) -> dict[str, list[float]]:
    """Return for each molecule with local coefficients all the factors on its own, including 1."""
    factors: dict[str, list[float]] = {}
    for entry in declared.local_diffusion.values():
        factors.setdefault(entry.molecule, [1.0]).append(diffusion_factor(declared, entry))
    return factors


def _membranes(declared: Declarations, on: Any, region: Any, what: str) -> list[str]:
    """Return the membranes named by `on`, or else all that have the region."""
    if region is not None and not isinstance(region, str):
        raise ModelError(f"{what}: region: expected a name, got {units.shown(region)}.")
    if on is not None:
        return name_list(on, f"{what}: on")
    if names := [name for name, mesh in declared.compartments.items() if region in mesh.regions]:
        return names
    known = [each for mesh in declared.compartments.values() for each in mesh.regions]
    raise ModelError(f'{what}: no membrane has a region "{region}". {did_you_mean(region, known)}')


def _check(declared: Declarations, entry: Fence | LocalDiffusion, what: str) -> None:
    declared.molecule(entry.molecule, what)
    inside = entry.inside if isinstance(entry, LocalDiffusion) else None
    if entry.on == OUTSIDE:
        raise ModelError(f"{what}: the outside has no membrane of its own. Name a compartment or a sheet in on=.")
    if (name := entry.on or inside) and name not in declared.compartments:
        raise ModelError(f'{what}: there is no compartment "{name}". {did_you_mean(name, declared.compartments)}')
    require_volumes(declared.compartments, inside, what)
    if entry.on and entry.region is not None:
        mesh = declared.compartments[entry.on]
        if entry.region not in mesh.regions:
            advice = did_you_mean(entry.region, mesh.regions)
            raise ModelError(f'{what}: "{entry.on}" has no region "{entry.region}". {advice}')
        if isinstance(entry, Fence) and len(np.unique(mesh.regions[entry.region])) in (0, len(mesh.faces)):
            raise ModelError(f'{what}: the region "{entry.region}" has no border, since it has all faces or none.')
    if isinstance(entry, LocalDiffusion):
        diffusion_factor(declared, entry)
