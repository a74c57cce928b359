"""Import, reload and clear runs."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import ID, Material, Object, Scene
from numpy import ndarray

from . import materials, membranes, nodes, playback, properties
from .archive import Archive, Membrane, open_archive
from .properties import Look, Run

MEMBRANE_OPACITY, REGION_OPACITY, ACTIVE_REGION_OPACITY = 0.1, 0.2, 0.4
PATCH_RADIUS, BOND_RADIUS = 0.4, 0.3  # fractions of the smallest bead radius
BOX_RADIUS = 0.0015  # fraction of the box's longest side
MAX_CENTER = 1e5  # nm; beyond this distance from the origin, single precision rounds positions by 0.004 nm or more


def import_run(scene: Scene, path: Path, frame_step: int, cut_at_box: bool) -> Run:
    """Add a run to the scene. If the file is invalid, the scene is left unchanged."""
    archive, surfaces = _open_validated(path)
    settings = scene.pyrid_like
    run = settings.runs.add()
    settings.active = len(settings.runs) - 1
    run.name, run.path, run.frame_step, run.cut_at_box = path.stem, str(path), frame_step, cut_at_box
    scene.render.use_lock_interface = True  # otherwise the viewport could read a mesh while a render replaces it
    _load(run, archive, surfaces)
    scene.frame_set(0)
    return run


def reload_run(run: Run) -> None:
    """Read the file again. Objects are reused, and display settings are kept for names that still exist."""
    _load(run, *_open_validated(playback.locate(run)))


def clear_run(scene: Scene) -> None:
    """Remove the active run and the data-blocks that importing it created. Objects added by the user are kept."""
    settings = scene.pyrid_like
    run, collection = settings.run, settings.run.collection
    made = [*_objects(run.root), *_objects(run.beads), *_owned_blocks(run.bonds), *_owned_blocks(run.box)]
    made += [block for each in [*run.types, *run.membranes, *run.fences] for block in _owned_blocks(each)]
    settings.runs.remove(list(settings.runs).index(run))
    settings.active = max(0, min(settings.active, len(settings.runs) - 1))
    _discard(made)
    if collection and not collection.objects and not collection.children:
        bpy.data.collections.remove(collection)


def _open_validated(path: Path) -> tuple[Archive, list[Membrane]]:
    archive = open_archive(path)
    archive.frame(0)
    _ = archive.fences
    return archive, archive.membranes()


def _load(run: Run, archive: Archive, surfaces: list[Membrane]) -> None:
    run.fingerprint = ""
    _load_root(run)
    run.origin = origin = _origin(archive)
    center, size = archive.box_center - origin, archive.box_sizes.max(axis=0)
    surfaces = [surface._replace(vertices=surface.vertices - origin) for surface in surfaces]
    smallest = min(archive.type_radii[archive.type_radii > 0], default=archive.box_sizes.max() / 100)
    _load_beads(run, archive, PATCH_RADIUS * smallest)
    _load_rods(run, run.bonds, "bonds", BOND_RADIUS * smallest)
    _load_rods(run, run.box, "box", BOX_RADIUS * archive.box_sizes.max())
    _discard(_sync_names(run.fences, [fence.name for fence in archive.fences]))
    for look, fence in zip(run.fences, archive.fences, strict=True):
        _load_rods(run, look, fence.name, fence.radius, fence.color)
    _discard(_sync_names(run.membranes, [surface.name for surface in surfaces]))
    for entry, surface in zip(run.membranes, surfaces, strict=True):
        _load_membrane(run, entry, surface)
        if run.cut_at_box:
            membranes.cut(entry.look.object.data, surface, center, size)
    run.box_center, run.box_size = center, size
    run.frame_count, run.fingerprint = len(archive.times), archive.fingerprint
    playback.fit_timeline(run.id_data)
    playback.show(run)


def _origin(archive: Archive) -> ndarray:
    """Return the point in nm to subtract from all coordinates, which Blender stores in single precision.

    It is zero unless the box is far from the origin. Then it is the box center, rounded so that a property holds it
    exactly.
    """
    is_far = np.abs(archive.box_center).max() > max(MAX_CENTER, archive.box_sizes.max())
    return archive.box_center.astype(np.float32).astype(float) if is_far else np.zeros(3)


def _load_root(run: Run) -> None:
    scene = run.id_data
    run.collection = run.collection or bpy.data.collections.new(run.name)
    if run.collection not in scene.collection.children_recursive:
        scene.collection.children.link(run.collection)
    if run.root is None:
        run.root = bpy.data.objects.new(run.name, None)
        run.root.scale = (1 / scene.pyrid_like.unit,) * 3
    if not run.root.users_collection:
        run.collection.objects.link(run.root)


def _load_beads(run: Run, archive: Archive, patch_radius: float) -> None:
    removed = _sync_names(run.types, archive.type_names)
    for look, radius, color in zip(run.types, archive.type_radii, archive.type_colors, strict=True):
        look.radius = radius or patch_radius
        _ensure_material(look, materials.solid, look.name, color)
    run.beads = _ensure_object(run, run.beads, "beads")
    nodes.instance_beads(run.beads, [look.material for look in run.types])
    _discard(removed)


def _load_rods(run: Run, look: Look, name: str, radius: float, color: ndarray | None = None) -> None:
    look.name, look.radius, look.object = name, radius, _ensure_object(run, look.object, name)
    look.reveal()
    nodes.instance_rods(look.object, _ensure_material(look, materials.solid, name, color))


def _load_membrane(run: Run, entry: properties.Membrane, surface: Membrane) -> None:
    removed = _sync_names(entry.regions, [region.name for region in surface.regions])
    slots = [_ensure_material(entry.look, materials.translucent, surface.name, surface.color, MEMBRANE_OPACITY)]
    for look, region in zip(entry.regions, surface.regions, strict=True):
        look.caption, opacity = region.caption, ACTIVE_REGION_OPACITY if region.caption else REGION_OPACITY
        slots.append(_ensure_material(look, materials.translucent, region.name, region.color, opacity))
    entry.look.caption = surface.caption
    entry.look.object = _ensure_object(run, entry.look.object, surface.name)
    entry.look.object.visible_shadow = False  # so that light reaches the molecules inside
    entry.look.object.pyrid_like_sheet = surface.is_sheet
    entry.look.reveal()
    membranes.fill(entry.look.object.data, surface, slots)
    _discard(removed)


def _ensure_object(run: Run, existing: Object | None, name: str) -> Object:
    """Return a mesh object of the run: `existing`, linked again if the user has deleted it, or else a new one."""
    part = existing or bpy.data.objects.new(name, bpy.data.meshes.new(name))
    if not part.users_collection:
        run.collection.objects.link(part)
    part.parent = part.parent or run.root
    return part


def _ensure_material(
    look: Look, make: Callable[[str], Material], name: str, color: ndarray | None = None, opacity: float = 1
) -> Material:
    """Return the material of `look`, first creating it with this sRGB color and opacity if there is none."""
    if look.material is None:
        look.material = make(name)
        if color is not None:
            look.color = materials.linear(color)
        look.opacity = opacity
    return look.material


def _sync_names(entries: Any, names: Sequence[str]) -> list[ID]:
    """Make a collection property hold exactly these names, in order. Return the data-blocks of the removed entries."""
    for position, name in enumerate(names):
        later = [entry.name for entry in entries[position:]]
        if name not in later:
            entries.add().name = name
            later.append(name)
        entries.move(position + later.index(name), position)
    removed = [block for entry in entries[len(names) :] for block in _owned_blocks(entry)]
    while len(entries) > len(names):
        entries.remove(len(names))
    return removed


def _owned_blocks(entry: Look | properties.Membrane) -> Iterator[ID]:
    """Yield the data-blocks of a `Look` or a membrane, each before the data-blocks that it uses."""
    for look in [entry] if isinstance(entry, Look) else [entry.look, *entry.regions]:
        yield from _objects(look.object)
        if look.material:
            yield look.material


def _objects(part: Object | None) -> list[ID]:
    return [block for block in (part, part.data, nodes.tree_of(part)) if block] if part else []


def _discard(blocks: Sequence[ID]) -> None:
    """Remove all given objects, and those of the other data-blocks that have no remaining users."""
    for block in blocks:
        if isinstance(block, Object) or not block.users:
            bpy.data.batch_remove([block])
