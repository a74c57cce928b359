"""The settings and runs that a scene stores as `scene.pyrid_like`. Changes to display settings apply immediately."""

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)
from bpy.types import Collection, Context, Material, Object, PropertyGroup

from . import materials, playback

# From 4.5 on, Blender warns about a path relative to the .blend file ("//") unless the property allows it.
RELATIVE = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()
NO_KEYFRAMES: set[str] = set()  # for properties applied by an `update` callback, which animation does not call


class Look(PropertyGroup):
    """The display settings of a bead type, a membrane, a region, a fence, the bonds or the box."""

    def repaint(self, _: Context | None = None) -> None:
        if self.material:
            materials.paint(self.material, self.color, self.opacity)

    def redraw(self, _: Context | None = None) -> None:
        playback.show(self.id_data.path_resolve(self.path_from_id().partition("]")[0] + "]"))

    def reveal(self, _: Context | None = None) -> None:
        if self.object:
            self.object.hide_viewport = self.object.hide_render = not self.visible
        else:
            self.redraw()

    @property
    def drawn_radius(self) -> float:
        return self.radius * self.size

    color: FloatVectorProperty(
        name="Color", subtype="COLOR", min=0, max=1, default=(0.3, 0.3, 0.3), update=repaint, options=NO_KEYFRAMES
    )
    opacity: FloatProperty(
        name="Opacity",
        description="Opacity when seen face on",
        subtype="FACTOR",
        min=0,
        max=1,
        default=1,
        update=repaint,
        options=NO_KEYFRAMES,
    )
    size: FloatProperty(
        name="Size",
        description="Factor on the radius; at 1, beads are to scale",
        min=0,
        default=1,
        update=redraw,
        options=NO_KEYFRAMES,
    )
    visible: BoolProperty(
        name="Visible",
        description="Show in the viewport and in renders",
        default=True,
        update=reveal,
        options=NO_KEYFRAMES,
    )
    radius: FloatProperty(name="Radius", description="In nm, at size 1")
    caption: StringProperty(description="How a membrane or a region acts on molecules")
    material: PointerProperty(type=Material)
    object: PointerProperty(type=Object)


class Membrane(PropertyGroup):
    look: PointerProperty(type=Look)
    regions: CollectionProperty(type=Look)


class Run(PropertyGroup):
    """An imported trajectory. Its objects are in nm, and are children of `root`, which scales them."""

    def retime(self, _: Context) -> None:
        if self.fingerprint:
            playback.fit_timeline(self.id_data)
            playback.show(self)

    @property
    def point_objects(self) -> list[Object | None]:
        """The objects whose vertices stand for spheres or rods, and are replaced in each frame."""
        return [self.beads, *(look.object for look in (self.bonds, self.box, *self.fences))]

    path: StringProperty(
        name="File", description="The .npz file. Press Reload after changing it", subtype="FILE_PATH", options=RELATIVE
    )
    frame_step: IntProperty(
        name="Frame Step",
        description="Recorded frames for each frame of the timeline",
        min=1,
        default=1,
        update=retime,
        options=NO_KEYFRAMES,
    )
    cut_at_box: BoolProperty(
        name="Cut at the Box", description="Leave out membrane beyond the box. Press Reload after changing it"
    )
    types: CollectionProperty(type=Look)
    membranes: CollectionProperty(type=Membrane)
    fences: CollectionProperty(type=Look)
    bonds: PointerProperty(type=Look)
    box: PointerProperty(type=Look)

    collection: PointerProperty(type=Collection)
    root: PointerProperty(type=Object)
    beads: PointerProperty(type=Object)
    fingerprint: StringProperty(description="Of the file that was loaded")
    origin: FloatVectorProperty(description="The point of the simulation that is drawn at the root, in nm")
    box_center: FloatVectorProperty(description="Center of the box relative to the origin, in nm")
    box_size: FloatVectorProperty(description="The largest in any frame, in nm")
    frame_count: IntProperty(description="Frames in the file")
    frame: IntProperty(description="The frame of the file that is shown", default=playback.NO_FRAME)
    time: FloatProperty(description="Its time, in ns")
    problem: StringProperty(description="Why no frame is shown")


class Settings(PropertyGroup):
    def rescale(self, _: Context) -> None:
        for run in self.runs:
            if run.root:
                run.root.scale = (1 / self.unit,) * 3

    @property
    def run(self) -> Run | None:
        """The active run, which the panel shows, or None if there are no runs."""
        return self.runs[min(self.active, len(self.runs) - 1)] if self.runs else None

    unit: FloatProperty(
        name="nm per Unit",
        description="The length of one Blender unit, for import and for export",
        min=1e-3,
        max=1e9,
        default=100,
        update=rescale,
        options=NO_KEYFRAMES,
    )
    runs: CollectionProperty(type=Run)
    active: IntProperty(name="Run", min=0)


CLASSES = (Look, Membrane, Run, Settings)
