"""Render stills and movies, with the scene's engine and resolution."""

import os
from pathlib import Path

import bpy
from bpy.types import Scene

from . import playback
from .problems import Problem


def render(scene: Scene, path: Path, movie: bool, in_window: bool) -> None:
    """Write a PNG of this frame, or an H.264 movie of the timeline. In a window, this returns before it is done."""
    _check(scene, path, movie)
    output = scene.render
    if hasattr(output.image_settings, "media_type"):  # since Blender 5.0
        output.image_settings.media_type = "VIDEO" if movie else "IMAGE"
    output.image_settings.file_format = "FFMPEG" if movie else "PNG"
    output.filepath = _literal(path)
    if movie:
        output.ffmpeg.format, output.ffmpeg.codec, output.ffmpeg.constant_rate_factor = "MPEG4", "H264", "HIGH"
    bpy.ops.render.render("INVOKE_DEFAULT" if in_window else "EXEC_DEFAULT", animation=movie, write_still=not movie)


def _literal(path: Path) -> str:
    """From 4.5 on, Blender reads braces in an output path as a template, unless they are doubled."""
    return str(path).replace("{", "{{").replace("}", "}}") if bpy.app.version >= (4, 5) else str(path)


def _check(scene: Scene, path: Path, movie: bool) -> None:
    """Find what would otherwise show only after a long render."""
    if scene.camera is None:
        raise Problem("The scene has no camera. Press Frame or Orbit.")
    if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise Problem(f'Cannot write "{path}". Name a file in a folder that exists and is writable.')
    output = scene.render
    width, height = (side * output.resolution_percentage // 100 for side in (output.resolution_x, output.resolution_y))
    if movie and (width % 2 or height % 2):
        raise Problem(f"A movie needs an even width and height, got {width} × {height}. Change the resolution.")
    for run in scene.pyrid_like.runs:
        if movie or run.frame != playback.wanted_frame(run):
            playback.current_archive(run)
