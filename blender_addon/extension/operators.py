"""The operators behind the buttons, which scripts call as `bpy.ops.pyrid_like.*`. Their docstrings are tooltips."""

import math
from pathlib import Path
from typing import ClassVar

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty
from bpy.types import Context, Operator
from bpy_extras.io_utils import ExportHelper, ImportHelper

from . import compartments, rendering, runs, staging
from .problems import UserError


class Reporting:
    """A mixin for operators that calls `act`, and reports a UserError in Blender's interface."""

    bl_options: ClassVar = {"REGISTER", "UNDO"}

    def execute(self, context: Context) -> set[str]:
        try:
            self.act(context)
        except UserError as problem:
            self.report({"ERROR"}, str(problem))
            return {"CANCELLED"}
        return {"FINISHED"}


class OnRun(Reporting):
    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Import a run first, and be in Object Mode")
        return context.scene.pyrid_like.run is not None and context.mode == "OBJECT"


class Writing(Reporting, ExportHelper):
    bl_options: ClassVar = set()

    def target(self) -> Path:
        return _path(bpy.path.ensure_ext(str(_path(self.filepath)), self.filename_ext))


class ImportRun(Reporting, Operator, ImportHelper):
    """Import a trajectory that results.export("run.npz") has written"""

    bl_idname = "pyrid_like.import_run"
    bl_label = "Import Run"

    filter_glob: StringProperty(default="*.npz", options={"HIDDEN"})
    frame_step: IntProperty(
        name="Frame Step", description="Recorded frames for each frame of the timeline", min=1, default=1
    )
    cut_at_box: BoolProperty(name="Cut at the Box", description="Leave out membrane beyond the box", default=True)

    def act(self, context: Context) -> None:
        runs.import_run(context.scene, _path(self.filepath), self.frame_step, self.cut_at_box)


class ReloadRun(OnRun, Operator):
    """Read the file again, keeping colors, sizes and visibility"""

    bl_idname = "pyrid_like.reload_run"
    bl_label = "Reload"

    def act(self, context: Context) -> None:
        runs.reload_run(context.scene.pyrid_like.run)


class ClearRun(OnRun, Operator):
    """Remove the run from the scene. Its file is not deleted"""

    bl_idname = "pyrid_like.clear_run"
    bl_label = "Clear"

    def act(self, context: Context) -> None:
        runs.clear_run(context.scene)


class FrameCamera(OnRun, Operator):
    """Aim a camera so that the whole box is in view"""

    bl_idname = "pyrid_like.frame_camera"
    bl_label = "Frame Camera"

    orbit: BoolProperty(name="Orbit", description="Go once around during the timeline")
    perspective: BoolProperty(name="Perspective", description="Without it, equal beads look equal at any depth")
    azimuth: FloatProperty(name="Azimuth", subtype="ANGLE", default=math.radians(25))
    elevation: FloatProperty(
        name="Elevation", subtype="ANGLE", default=math.radians(18), min=-math.pi / 2, max=math.pi / 2
    )

    def act(self, context: Context) -> None:
        scene = context.scene
        context.view_layer.update()
        staging.frame_camera(scene, scene.pyrid_like.run, self.azimuth, self.elevation, self.orbit, self.perspective)


class SetStyle(Reporting, Operator):
    """Set the background and the lights, and render with Cycles"""

    bl_idname = "pyrid_like.set_style"
    bl_label = "Set Style"

    style: EnumProperty(name="Style", items=[("LIGHT", "Light", "For print"), ("DARK", "Dark", "For talks")])

    def act(self, context: Context) -> None:
        staging.set_style(context.scene, self.style)


class RenderStill(Writing, Operator):
    """Render this frame to a PNG file"""

    bl_idname = "pyrid_like.render_still"
    bl_label = "Render Still"
    bl_options: ClassVar = {"UNDO"}
    filename_ext = ".png"

    def act(self, context: Context) -> None:
        rendering.render(context.scene, self.target(), movie=False, in_window=self.options.is_invoke)


class RenderMovie(Writing, Operator):
    """Render the timeline to an MP4 file"""

    bl_idname = "pyrid_like.render_movie"
    bl_label = "Render Movie"
    bl_options: ClassVar = {"UNDO"}
    filename_ext = ".mp4"

    def act(self, context: Context) -> None:
        rendering.render(context.scene, self.target(), movie=True, in_window=self.options.is_invoke)


class ExportCompartments(Writing, Operator):
    """Write compartments and sheets to an OBJ file in nm, for pl.read_meshes"""

    bl_idname = "pyrid_like.export_compartments"
    bl_label = "Export Compartments"
    filename_ext = ".obj"

    filter_glob: StringProperty(default="*.obj", options={"HIDDEN"})
    selected_only: BoolProperty(name="Selected Only", description="Or else every visible object", default=True)
    regions: EnumProperty(
        name="Regions",
        items=[
            ("AUTO", "Automatic", "An object's Boolean face attributes, or if it has none, its materials"),
            ("MATERIALS", "Materials", "One region for each material"),
            ("ATTRIBUTES", "Face Attributes", "One region for each Boolean face attribute; they may overlap"),
            ("NONE", "None", "No regions"),
        ],
    )

    def act(self, context: Context) -> None:
        settings = context.scene.pyrid_like
        chosen = set(context.selected_objects if self.selected_only else context.visible_objects)
        chosen -= {part for run in settings.runs for part in run.point_objects}
        origins = {each: run.origin for run in settings.runs if run.root for each in run.root.children_recursive}
        offsets = {each: origins.get(each, (0, 0, 0)) for each in chosen}
        depsgraph = context.evaluated_depsgraph_get()
        for warning in compartments.export(depsgraph, offsets, self.target(), settings.unit, self.regions):
            self.report({"WARNING"}, warning)


def _path(text: str) -> Path:
    if not bpy.path.basename(text):
        raise UserError("Choose a file, not only a folder.")
    return Path(bpy.path.abspath(text)).absolute()


CLASSES = (ImportRun, ReloadRun, ClearRun, FrameCamera, SetStyle, RenderStill, RenderMovie, ExportCompartments)
