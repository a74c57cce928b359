"""The "pyrid_like" tab in the sidebar of the 3D viewport, and the entries of the File menu."""

import textwrap

from bpy.types import Context, Menu, Panel, UILayout

from .properties import Look, Run


class Sidebar:
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "pyrid_like"


class OfRun(Sidebar):
    @classmethod
    def poll(cls, context: Context) -> bool:
        return context.scene.pyrid_like.run is not None


class Files(Sidebar, Panel):
    bl_idname = "PYRID_LIKE_PT_files"
    bl_label = "Simulation"

    def draw(self, context: Context) -> None:
        layout, settings = self.layout, context.scene.pyrid_like
        layout.prop(settings, "unit")
        layout.operator("pyrid_like.export_compartments", icon="EXPORT")
        if active := context.view_layer.objects.active:
            layout.prop(active, "pyrid_like_sheet", text="Active Object Is a Sheet")
        layout.operator("pyrid_like.import_run", icon="IMPORT")
        if len(settings.runs) > 1:
            layout.template_list("UI_UL_list", "pyrid_like_runs", settings, "runs", settings, "active", rows=2)
        if settings.run:
            _draw_run(layout.box(), settings.run)


class Looks(OfRun, Panel):
    bl_idname = "PYRID_LIKE_PT_looks"
    bl_label = "Colors and Sizes"

    def draw(self, context: Context) -> None:
        run = context.scene.pyrid_like.run
        for group in (run.types, (run.bonds, run.box, *run.fences)):
            column = self.layout.column(align=True)
            for look in group:
                _draw_look(column, look, look.name, "size")
        for membrane in run.membranes:
            column = self.layout.column(align=True)
            _draw_look(column, membrane.look, membrane.name, "opacity")
            for region in membrane.regions:
                _draw_look(column, region, region.name, "opacity", can_hide=False)


class Picture(OfRun, Panel):
    bl_idname = "PYRID_LIKE_PT_picture"
    bl_label = "Picture"

    def draw(self, context: Context) -> None:
        layout = self.layout
        row = layout.row(align=True)
        row.prop(context.scene.render, "resolution_x", text="Width")
        row.prop(context.scene.render, "resolution_y", text="Height")
        row = layout.row(align=True)
        row.operator("pyrid_like.frame_camera", text="Frame", icon="CAMERA_DATA").orbit = False
        row.operator("pyrid_like.frame_camera", text="Orbit", icon="FILE_REFRESH").orbit = True
        row = layout.row(align=True)
        row.operator("pyrid_like.set_style", text="Light", icon="LIGHT_SUN").style = "LIGHT"
        row.operator("pyrid_like.set_style", text="Dark", icon="SHADING_RENDERED").style = "DARK"
        layout.prop(context.scene.render, "engine", text="Engine")
        row = layout.row(align=True)
        row.operator("pyrid_like.render_still", text="Still", icon="RENDER_STILL")
        row.operator("pyrid_like.render_movie", text="Movie", icon="RENDER_ANIMATION")


def _draw_run(layout: UILayout, run: Run) -> None:
    layout.prop(run, "path", text="")
    if run.problem:
        column = layout.column(align=True)
        column.alert = True
        for line in textwrap.wrap(run.problem, 36):
            column.label(text=line, translate=False)
    else:
        layout.label(text=f"Frame {run.frame} of 0–{run.frame_count - 1}, at {_duration(run.time)}", icon="TIME")
    if any(run.origin):
        layout.label(text="Origin at ({:.9g}, {:.9g}, {:.9g}) nm".format(*run.origin), translate=False)
    layout.prop(run, "frame_step")
    if run.membranes:
        layout.prop(run, "cut_at_box")
    row = layout.row(align=True)
    row.operator("pyrid_like.reload_run", icon="FILE_REFRESH")
    row.operator("pyrid_like.clear_run", icon="TRASH")


def _draw_look(layout: UILayout, look: Look, name: str, amount: str, can_hide: bool = True) -> None:
    row = layout.row(align=True)
    if can_hide:
        row.prop(look, "visible", text="", icon="HIDE_OFF" if look.visible else "HIDE_ON", emboss=False)
    else:
        row.label(text="", icon="BLANK1")
    row.label(text=name, translate=False)
    row.prop(look, "color", text="")
    row.prop(look, amount, text="")
    for line in textwrap.wrap(look.caption, 36):
        layout.label(text=line, icon="BLANK1", translate=False)


def _duration(ns: float) -> str:
    unit, length = next((each for each in (("s", 1e9), ("ms", 1e6), ("µs", 1e3)) if ns >= each[1]), ("ns", 1))
    return f"{ns / length:.5g} {unit}"


def import_entry(menu: Menu, _: Context) -> None:
    menu.layout.operator("pyrid_like.import_run", text="pyrid_like Run (.npz)")


def export_entry(menu: Menu, _: Context) -> None:
    menu.layout.operator("pyrid_like.export_compartments", text="pyrid_like Compartments (.obj)")


CLASSES = (Files, Looks, Picture)
