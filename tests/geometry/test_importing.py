"""PLY, STL, OFF and GLB files as people save them. Each holds two cubes of side 2."""

import json
import struct

import numpy as np
import pytest

from pyrid_like.errors import MeshError
from pyrid_like.geometry.mesh import Mesh
from pyrid_like.geometry.reading import read_mesh, read_meshes

CUBE = Mesh.cuboid(2)
VERTICES = np.vstack([CUBE.vertices, CUBE.vertices + np.array([5, 0, 0])])
FACES = np.vstack([CUBE.faces, CUBE.faces + 8])
ROWS = "".join(f"{x} {y} {z}\n" for x, y, z in VERTICES) + "".join(f"3 {a} {b} {c}\n" for a, b, c in FACES)
PLY_HEADER = (
    "ply\nformat ascii 1.0\ncomment in µm\nelement vertex 16\nproperty float x\nproperty float y\nproperty float z\n"
    "element face 24\nproperty list uchar int vertex_indices\nend_header\n"
)


def stl(*names):
    text = ""
    for name, faces in zip(names, (FACES[:12], FACES[12:]), strict=False):
        loops = ("".join(f"  vertex {x} {y} {z}\n" for x, y, z in corners) for corners in VERTICES[faces])
        facets = "".join(f"facet normal 0 0 0\n outer loop\n{loop} endloop\nendfacet\n" for loop in loops)
        text += f"solid {name}\n{facets}endsolid {name}\n"
    return text


TEXTS = {"ply": PLY_HEADER + ROWS, "off": "# in µm\nOFF\n16 24 0\n" + ROWS, "stl": stl("µ", "b")}


def saved(folder, kind, content):
    path = folder / f"cubes.{kind}"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("latin-1", "\r"), ("utf-8", " \n\n")]
)
def test_encodings_and_line_ends(tmp_path, kind, encoding, line_end):
    mesh = read_mesh(saved(tmp_path, kind, TEXTS[kind].replace("\n", line_end).rstrip().encode(encoding)))
    assert (mesh.area, mesh.volume) == pytest.approx((48, 16))


@pytest.mark.parametrize("kind", TEXTS)
def test_a_file_that_ends_after_a_whole_shell_is_not_taken_for_a_smaller_mesh(tmp_path, kind):
    with pytest.raises(MeshError, match="cut off"):
        read_mesh(saved(tmp_path, kind, "".join(TEXTS[kind].splitlines(keepends=True)[:-12])))


@pytest.mark.parametrize(
    ("given", "names"),
    [
        (("solid1", "solid2"), ["solid1", "solid2"]),
        (("vertex a", "normal"), ["vertex a", "normal"]),
        (("a", "a"), ["a", "a_1"]),
        (("", ""), ["cubes", "cubes_1"]),
        (("Exported from Blender",), ["cubes"]),
    ],
)
def test_the_names_of_stl_solids(tmp_path, given, names):
    meshes = read_meshes(saved(tmp_path, "stl", stl(*given)))
    assert {name: mesh.volume for name, mesh in meshes.items()} == pytest.approx(dict.fromkeys(names, 8))


def binary_ply(faces):
    header = PLY_HEADER.replace("ascii", "binary_little_endian").replace("face 24", f"face {len(faces)}")
    rows = (struct.pack(f"<B{len(face)}i", len(face), *face) for face in faces)
    return header.encode("latin-1") + VERTICES.astype("<f4").tobytes() + b"".join(rows)


def test_binary_ply(tmp_path):
    assert read_mesh(saved(tmp_path, "ply", binary_ply(FACES))).volume == pytest.approx(16)
    with pytest.raises(MeshError, match="export it as triangles"):
        read_mesh(saved(tmp_path, "ply", binary_ply([[0, 1, 3, 2], *FACES[2:]])))


def test_a_glb_object_with_two_materials_is_one_closed_mesh(tmp_path):
    """The glTF standard gives each material a primitive of its own. The mesh is placed twice."""
    arrays = [CUBE.vertices.astype("<f4"), CUBE.faces[:4].astype("<u4"), CUBE.faces[4:].astype("<u4")]
    starts = np.cumsum([0, *(array.nbytes for array in arrays)]).tolist()
    description = {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0, 1]}],
        "nodes": [{"name": "cell", "mesh": 0}, {"name": "twin", "mesh": 0, "translation": [5, 0, 0]}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": i} for i in (1, 2)]}],
        "accessors": [
            {"bufferView": 0, "componentType": 5126, "count": 8, "type": "VEC3"},
            *({"bufferView": i, "componentType": 5125, "count": arrays[i].size, "type": "SCALAR"} for i in (1, 2)),
        ],
        "bufferViews": [{"buffer": 0, "byteOffset": starts[i], "byteLength": arrays[i].nbytes} for i in range(3)],
        "buffers": [{"byteLength": starts[-1]}],
    }
    chunks = {
        b"JSON": json.dumps(description).encode().ljust(2000),
        b"BIN\0": b"".join(map(np.ndarray.tobytes, arrays)),
    }
    body = b"".join(struct.pack("<I", len(data)) + tag + data for tag, data in chunks.items())
    meshes = read_meshes(saved(tmp_path, "glb", b"glTF" + struct.pack("<II", 2, 12 + len(body)) + body))
    found = {name: (round(mesh.volume, 9), mesh.bounds[0, 0]) for name, mesh in meshes.items()}
    assert found == {"cell": (8, -1), "twin": (8, 4)}
