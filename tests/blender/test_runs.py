"""Import, playback, display settings, reload and clear, on small files that the tests write directly."""

from itertools import combinations, product

import numpy as np
import pytest

from tests.blender.remote import BlenderError, pair_up

RED, BLUE, PATCH = range(3)
WALK = [[(RED, (i, 2, 3))] for i in range(8)]
MIXED = [[(RED, (-20, 0, 0)), (BLUE, (0, 10, 0)), (PATCH, (20, 0, 5))]]
BLOCKS = "[len(getattr(bpy.data, kind)) for kind in ('objects', 'meshes', 'materials', 'node_groups', 'collections')]"


def assert_rods(got, expected):
    expected = np.array(expected, float)
    pair_up(np.vstack([got, got[:, ::-1]]), np.vstack([expected, expected[:, ::-1]]))


def test_playback_handles_frames_without_beads(blender, write_run):
    frames = [[], MIXED[0], [], WALK[0]]
    blender.press("import_run", filepath=write_run(frames))
    for index in (0, 1, 2, 3, 1):
        blender.go_to(index)
        pair_up(blender.beads()[0], [place for _, place in frames[index]])


def test_the_frame_step_skips_frames_and_reaches_the_last(blender, write_run):
    blender.press("import_run", filepath=write_run(WALK), frame_step=3)
    assert blender.get("scene.frame_start, scene.frame_end") == [0, 3]
    for frame, x in {-5: 0, 1: 3, 2: 6, 3: 7, 50: 7}.items():
        blender.go_to(frame)
        pair_up(blender.beads()[0], [(x, 2, 3)])
    blender.go_to(2)
    blender.run("run.frame_step = 1")
    pair_up(blender.beads()[0], [(2, 2, 3)])
    assert blender.get("scene.frame_end") == 7


def test_the_box_is_drawn_at_each_frames_size(blender, write_run):
    sizes, center = np.array([(100.0, 80, 60), (90, 70, 65)]), np.array([5.0, -7, 30])
    blender.press("import_run", filepath=write_run(WALK[:2], box_sizes=sizes, box_center=center))
    for index, size in enumerate(sizes):
        blender.go_to(index)
        corners = center + np.array(list(product((-0.5, 0.5), repeat=3))) * size
        assert_rods(blender.rods("box"), [(a, b) for a, b in combinations(corners, 2) if (a != b).sum() == 1])


def test_a_bond_is_halved_only_across_a_periodic_wall(blender, write_run):
    places = [(48, 0, 0), (-46, 2, 0), (0, 0, 45), (0, 0, -45)]
    blender.press("import_run", filepath=write_run([[(RED, place) for place in places]], bonds=[(0, 1), (2, 3)]))
    assert_rods(blender.rods("bonds"), [(places[0], (51, 1, 0)), (places[1], (-49, 1, 0)), places[2:]])


def test_size_and_visibility_changes_apply_immediately(blender, write_run):
    blender.press("import_run", filepath=write_run(MIXED, bonds=[(0, 1), (0, 2)]))
    _, radii, materials = blender.beads()
    assert dict(zip(materials, radii, strict=True)) == pytest.approx({"red": 10, "blue": 5, "patch": 2})
    blender.run("run.types['red'].size = 0.3; run.types['blue'].visible = False; run.box.visible = False")
    _, radii, materials = blender.beads()
    assert dict(zip(materials, radii, strict=True)) == pytest.approx({"red": 3, "patch": 2})
    assert_rods(blender.rods("bonds"), [((-20, 0, 0), (20, 0, 5))])
    assert not len(blender.rods("box"))


def test_colors_are_converted_from_srgb(blender, write_run):
    blender.press("import_run", filepath=write_run(MIXED))
    assert blender.get("bpy.data.materials['patch'].diffuse_color") == pytest.approx([0.21404] * 3 + [1], abs=1e-5)


def test_two_runs_play_together_at_the_scene_scale(blender, write_run):
    blender.press("import_run", filepath=write_run(WALK))
    blender.press("import_run", filepath=write_run(MIXED, name="other"))
    blender.run("settings.unit = 20; run.types['blue'].visible = False; scene.frame_set(5)")
    pair_up(blender.beads("beads", unit=20)[0], [(5, 2, 3)])
    pair_up(blender.beads("beads.001", unit=20)[0], [(-20, 0, 0), (20, 0, 5)])
    blender.press("clear_run")
    blender.go_to(6)
    pair_up(blender.beads(unit=20)[0], [(6, 2, 3)])


def test_a_changed_file_needs_a_reload_that_keeps_display_settings(blender, write_run):
    blender.press("import_run", filepath=write_run(WALK[:2]))
    blender.run("run.types['blue'].size = 2")
    frames = [[(0, (i, 0, 0)), (1, (0, 9, 0))] for i in range(5)]
    write_run(frames, type_names=["blue", "new"], type_radii=[3.0, 4.0], type_colors=np.eye(3)[:2])
    blender.go_to(1)
    assert not len(blender.beads()[0])
    assert "Press Reload" in blender.get("run.problem")
    blender.press("reload_run")
    centers, radii, materials = blender.beads()
    rows = pair_up(centers, [(1, 0, 0), (0, 9, 0)])
    assert list(materials[rows]) == ["blue", "new"]
    assert radii[rows] == pytest.approx([6, 4])
    assert blender.get("scene.frame_end, run.problem, 'red' in bpy.data.materials") == [4, "", False]


def test_reload_restores_deleted_objects(blender, write_run):
    blender.press("import_run", filepath=write_run(WALK))
    blender.run("bpy.ops.object.select_all(action='SELECT'); bpy.ops.object.delete(); scene.frame_set(2)")
    blender.press("reload_run")
    pair_up(blender.beads()[0], [(2, 2, 3)])
    blender.run("bpy.data.batch_remove([*objects, *bpy.data.materials, *bpy.data.collections]); scene.frame_set(3)")
    blender.press("reload_run")
    pair_up(blender.beads()[0], [(3, 2, 3)])


def test_edit_mode_pauses_playback_with_a_message(blender, write_run):
    blender.press("import_run", filepath=write_run(WALK))
    blender.run("bpy.context.view_layer.objects.active = run.beads; bpy.ops.object.mode_set(mode='EDIT')")
    blender.go_to(2)
    assert "Edit Mode" in blender.get("run.problem")
    blender.run("bpy.ops.object.mode_set(mode='OBJECT'); scene.frame_set(2)")
    pair_up(blender.beads()[0], [(2, 2, 3)])


def test_clear_removes_only_what_import_made(blender, write_run):
    blender.run("bpy.ops.mesh.primitive_cube_add()")
    before = blender.get(BLOCKS)
    blender.press("import_run", filepath=write_run(WALK))
    blender.press("reload_run")
    blender.press("clear_run")
    assert blender.get(BLOCKS) == before
    with pytest.raises(BlenderError, match="Import a run first"):
        blender.press("clear_run")


def test_frames_load_lazily_and_a_damaged_one_is_empty(blender, write_run):
    blender.press("import_run", filepath=write_run(WALK, **{"frames/4/types": [7]}))
    blender.go_to(4)
    assert "damaged at frames/4/types" in blender.printed
    assert not len(blender.beads()[0])
    blender.go_to(5)
    pair_up(blender.beads()[0], [(5, 2, 3)])


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"format": "other"}, "not a pyrid_like trajectory"),
        ({"version": 2}, "has format 2"),
        ({"type_radii": [1.0]}, "damaged at type_radii"),
        ({"box_center": [0, np.nan, 0]}, "not finite"),
        ({"frames/0/bonds": [(0, 1)]}, "out of range"),
        ({"membrane_names": ["cell"], "membrane_colors": np.ones((1, 3))}, "damaged at membranes/0/vertices"),
        ({"type_names": np.array(["a", "b", None])}, "damaged at type_names"),
    ],
)
def test_an_invalid_file_is_rejected_and_leaves_the_scene_unchanged(blender, write_run, overrides, message):
    with pytest.raises(BlenderError, match=message):
        blender.press("import_run", filepath=write_run(WALK, **overrides))
    assert not any(blender.get(BLOCKS))
    assert blender.get("len(settings.runs)") == 0


def test_a_missing_or_truncated_file_is_rejected(blender, write_run, tmp_path):
    path = write_run(WALK)
    blender.press("import_run", filepath=path)
    for length in (1000, 5, 0):
        path.write_bytes(path.read_bytes()[:length])
        with pytest.raises(BlenderError, match=r"not a whole \.npz file"):
            blender.press("reload_run")
    with pytest.raises(BlenderError, match="There is no file"):
        blender.press("import_run", filepath=tmp_path / "absent.npz")
    with pytest.raises(BlenderError, match="Choose a file"):
        blender.press("import_run")
    pair_up(blender.beads()[0], [(0, 2, 3)])


def test_a_saved_scene_plays_in_a_new_blender_after_its_folder_has_moved(blender, restarted, write_run, tmp_path):
    path, moved = write_run(WALK), tmp_path / "moved α"
    blender.press("import_run", filepath=path)
    blender.run("run.types['red'].size = 2; scene.frame_set(3)")
    blender.run("bpy.ops.wm.save_as_mainfile(filepath=path)", path=tmp_path / "scene.blend")
    moved.mkdir()
    for each in (path, tmp_path / "scene.blend"):
        each.rename(moved / each.name)
    restarted.run("bpy.ops.wm.open_mainfile(filepath=path)", path=moved / "scene.blend")
    pair_up(restarted.beads()[0], [(3, 2, 3)])
    restarted.go_to(6)
    centers, radii, materials = restarted.beads()
    pair_up(centers, [(6, 2, 3)])
    assert (radii, materials) == (pytest.approx([20]), ["red"])


def test_a_path_may_be_relative_to_the_saved_scene(blender, write_run, tmp_path):
    blender.press("import_run", filepath=write_run(WALK))
    blender.run("bpy.ops.wm.save_as_mainfile(filepath=path)", path=tmp_path / "scene.blend")
    (tmp_path / "data").mkdir()
    (tmp_path / "run.npz").rename(tmp_path / "data" / "run.npz")
    blender.run(
        "import warnings\n"
        "with warnings.catch_warnings(record=True, action='always') as caught:\n"
        "    run.path = '//data/run.npz'\n"
        "assert not caught, caught[0].message"
    )
    blender.go_to(3)
    pair_up(blender.beads()[0], [(3, 2, 3)])


def test_disabling_leaves_no_handler(blender):
    state = "len(bpy.app.handlers.frame_change_pre), settings is not None"
    blender.run("bpy.ops.preferences.addon_disable(module='bl_ext.user_default.pyrid_like')")
    disabled = blender.get(state)
    blender.run("bpy.ops.preferences.addon_enable(module='bl_ext.user_default.pyrid_like')")
    assert (disabled, blender.get(state)) == ([0, False], [1, True])


def test_the_sidebar_shows_controls_for_each_type_and_the_time(blender, write_run):
    assert "pyrid_like.import_run" in blender.sidebar()
    path = write_run(WALK)
    for _ in range(2):
        blender.press("import_run", filepath=path)
    blender.go_to(3)
    controls = {f"pyrid_like.runs[1].types[{i}].{name}" for i in range(3) for name in ("color", "size", "visible")}
    assert {*controls, "blue", "Frame 3 of 0–7, at 4.5 µs", "pyrid_like.render_movie"} <= set(blender.sidebar())
    path.unlink()
    blender.go_to(4)
    assert any(item.startswith("There is no file") for item in blender.sidebar())


def test_display_settings_reject_keyframes(blender, write_run):
    blender.press("import_run", filepath=write_run(WALK))
    looks = product(["run.types['red']"], ["color", "opacity", "size", "visible"])
    for owner, name in [*looks, ("run", "frame_step"), ("settings", "unit")]:
        with pytest.raises(BlenderError, match="not animatable"):
            blender.run(f"{owner}.keyframe_insert({name!r})")


SQUARE = np.array([(0, 0, 5), (10, 0, 5), (10, 10, 5), (0, 10, 5)], float)
FENCE = {
    "fence_names": ["ring"],
    "fence_colors": [(1.0, 0, 0)],
    "fence_radii": [0.5],
    "fences/0": np.stack([SQUARE, np.roll(SQUARE, 1, axis=0)], axis=1),
}


def test_a_fence_is_drawn_reloaded_and_cleared(blender, write_run):
    empty = blender.get(BLOCKS)
    blender.press("import_run", filepath=write_run(WALK, **FENCE))
    blender.go_to(3)
    assert_rods(blender.rods("ring"), FENCE["fences/0"])
    assert blender.get("bpy.data.materials['ring'].diffuse_color") == pytest.approx([1, 0, 0, 1])
    blender.run("run.fences['ring'].size = 3")
    assert blender.get("bpy.data.objects['ring'].data.attributes['size'].data[0].vector") == [1.5, 1.5, 10]
    write_run(WALK)
    blender.press("reload_run")
    assert blender.get("len(run.fences), 'ring' in bpy.data.objects") == [0, False]
    write_run(WALK, **FENCE)
    blender.press("reload_run")
    blender.press("clear_run")
    assert blender.get(BLOCKS) == empty


def test_a_damaged_fence_leaves_the_scene_unchanged(blender, write_run):
    with pytest.raises(BlenderError, match="damaged at fences/0"):
        blender.press("import_run", filepath=write_run(WALK, **FENCE | {"fences/0": SQUARE}))
    assert blender.get("len(settings.runs), len(bpy.data.objects)") == [0, 0]
