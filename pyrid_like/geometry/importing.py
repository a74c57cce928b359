"""Read PLY, STL, OFF and GLB files with trimesh.

Its text parsers want UTF-8 without blank lines, and take a file that ends early for a smaller mesh. So text is tidied
and counted here first.
"""

import io
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from pyrid_like.errors import MeshError
from pyrid_like.geometry.arrays import Arrays, joined
from pyrid_like.geometry.decoding import decode
from pyrid_like.geometry.limits import check_face_count


def read_with_trimesh(content: bytes, kind: str, file: str, default_name: str) -> dict[str, Arrays]:
    """The triangles of each object that has faces, unrepaired. `kind` is the suffix without its dot."""
    if kind == "stl":
        sources = _stl_solids(content, file, default_name)
    else:
        sources = {default_name: content if kind == "glb" else {"ply": _ply, "off": _off}[kind](content, file)}
    pieces = defaultdict(list)
    try:
        with np.errstate(all="ignore"):
            for source_name, source in sources.items():
                for name, arrays in _pieces(source, kind, source_name):
                    pieces[name].append(arrays)
    except Exception as error:  # trimesh lets through whatever its parsers run into
        mixed = "unexpected length" in str(error)  # it reads a binary PLY only if all faces have equally many corners
        advice = ". If it mixes triangles with other polygons, export it as triangles or as text." if mixed else ""
        raise MeshError(f"{file} is damaged, or is not {kind.upper()}: {error!r:.200}{advice}") from error
    if not pieces:
        raise MeshError(f"{file} has no faces, or is not {kind.upper()}.")
    return {name: joined(own) for name, own in pieces.items()}


def _pieces(content: bytes, kind: str, default_name: str) -> Iterator[tuple[str, Arrays]]:
    """The triangles where the file places them, with the name of the object that they belong to."""
    import trimesh

    scene: Any = trimesh.load(io.BytesIO(content), file_type=kind, force="scene", process=False, skip_materials=True)
    for node in scene.graph.nodes_geometry:
        transform, geometry = scene.graph[node]
        part = scene.geometry[geometry]
        if isinstance(part, trimesh.Trimesh) and len(part.faces):
            # A GLB object with several materials comes as a node with a child for each.
            owner = scene.graph.transforms.parents[node] if part.metadata.get("from_gltf_primitive") else node
            vertices = np.asarray(part.vertices) @ transform[:3, :3].T + transform[:3, 3]
            mirrored = np.linalg.det(transform[:3, :3]) < 0
            faces = np.asarray(part.faces)[:, :: -1 if mirrored else 1]
            yield str(owner) if kind == "glb" else default_name, (vertices, faces, {})


def _stl_solids(content: bytes, file: str, default_name: str) -> dict[str, bytes]:
    """Each solid as a file of its own with no name inside, since trimesh finds keywords in names such as "solid1"."""
    count = int.from_bytes(content[80:84], "little")
    if len(content) == 84 + 50 * count:
        check_face_count(count, file)
        return {default_name: content}
    _, *parts = re.split(r"(?im)^(solid|endsolid)(.*)$", _tidy(decode(content, file)))
    keywords, names, bodies = [word.lower() for word in parts[::3]], parts[1::6], parts[2::6]
    if keywords != ["solid", "endsolid"] * len(names):
        raise _cut_off(file, 'a "solid" lacks its "endsolid"')
    solids: dict[str, bytes] = {}
    for number, (given, body) in enumerate(zip(names, bodies, strict=True)):
        name = (given.strip() if len(names) > 1 else "") or default_name
        while name in solids:
            name += f"_{number}"
        solids[name] = f"solid{body}endsolid\n".encode()
    return solids


def _ply(content: bytes, file: str) -> bytes:
    header = content[: max(content.find(b"end_header"), 0)]
    is_binary = bool(re.search(rb"(?im)^format\s+binary", header))
    text = header.decode("ascii", errors="ignore") if is_binary else _tidy(decode(content, file))
    declarations, end, body = text.partition("end_header\n")
    elements = {name: int(count) for name, count in re.findall(r"(?m)^element\s+(\S+)\s+(\d{1,18})", declarations)}
    check_face_count(elements.get("face", 0), file)
    if end:
        _require_lines(body, sum(elements.values()), file)
    return text.encode() + content[len(header) :] if is_binary else text.encode()


def _off(content: bytes, file: str) -> bytes:
    text = _tidy(re.sub(r"#[^\r\n]*", "", decode(content, file)))
    if header := re.match(r"\w*OFF\s*(\d{1,18})\s+(\d{1,18}).*\n", text):
        check_face_count(int(header[2]), file)
        _require_lines(text[header.end() :], int(header[1]) + int(header[2]), file)
    return text.encode()


def _tidy(text: str) -> str:
    """Lines that each end in a line feed, with no blank one and no space around them."""
    return "".join(f"{stripped}\n" for line in io.StringIO(text, newline=None) if (stripped := line.strip()))


def _require_lines(body: str, announced: int, file: str) -> None:
    if (found := body.count("\n")) < announced:
        raise _cut_off(file, f"its header announces {announced:,} lines of data, and it has {found:,}")


def _cut_off(file: str, evidence: str) -> MeshError:
    return MeshError(f"{file} is cut off or damaged: {evidence}. Copy or export it again.")
