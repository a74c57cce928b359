"""Make a clean, oriented surface of triangles as programs export them."""

from dataclasses import dataclass, field

import numpy as np
from numpy import ndarray

from pyrid_like.errors import MeshError, counted
from pyrid_like.geometry import triangles as tri
from pyrid_like.geometry.orienting import faces_to_flip

# All tolerances are relative, so that a mesh in meters is treated like one in ångströms.
WELD = 1e-6  # of the mesh's extent: open edges this close are one seam
WELD_LIMIT = 1e-2  # of the median edge: however large the mesh, welding stays well below its resolution
POINT = 1e-7  # of the median edge: a shorter edge is a point
FLAT = 1e-10  # of a face's longest edge: a lower face is a line


@dataclass
class Surface:
    """Triangles under repair. Regions are masks over the faces, and `notes` says what has been changed."""

    vertices: ndarray
    faces: ndarray
    regions: dict[str, ndarray]
    notes: list[str] = field(default_factory=list)

    def keep(self, faces: ndarray) -> None:
        """Keep only these faces."""
        self.faces = self.faces[faces]
        self.regions = {name: mask[faces] for name, mask in self.regions.items()}

    def note(self, verb: str, count: int, noun: str) -> None:
        """Record a repair, if there was anything to do."""
        if count:
            self.notes.append(f"{verb} {counted(int(count), noun)}")


def repair(surface: Surface, what: str) -> None:
    """Weld seams, drop degenerate and doubled faces and unused vertices, and orient every shell."""
    count = len(surface.faces)
    surface.keep(~repeats_a_vertex(surface.faces))
    welded = weld(surface.vertices, surface.faces)
    surface.note("welded", len(np.unique(surface.faces[welded != surface.faces])), "vertex")
    surface.faces = welded
    if len(welded):
        surface.faces = collapse_edges(surface.vertices, welded, POINT * _median_edge(surface.vertices, welded))
        surface.keep(~repeats_a_vertex(surface.faces))
    degenerate = count - len(surface.faces)
    _drop_doubles(surface)
    surface.note("removed", degenerate + _remove_lines(surface), "degenerate face")
    if not len(surface.faces):
        raise MeshError(f"{what} has no face with any area.")

    twins = tri.manifold_twins(surface.vertices, surface.faces, what)
    flip = faces_to_flip(surface.vertices, surface.faces, twins, what)
    surface.faces[flip] = surface.faces[flip][:, [0, 2, 1]]
    surface.note("flipped", flip.sum(), "face")
    surface.vertices, surface.faces = drop_unused(surface.vertices, surface.faces)


def weld(vertices: ndarray, faces: ndarray) -> ndarray:
    """The faces, with coinciding vertices of open edges made one. Closed surfaces that touch stay apart."""
    from scipy.spatial import KDTree

    if not len(loose := _on_open_edges(faces)):
        return faces
    _, first, inverse = np.unique(vertices[loose] + 0.0, axis=0, return_index=True, return_inverse=True)
    faces = _merged(faces, len(vertices), loose, loose[first][inverse.ravel()])
    if not len(loose := _on_open_edges(faces)):
        return faces
    extent = np.ptp(vertices[faces.ravel()], axis=0).max()
    reach = min(WELD * extent, WELD_LIMIT * _median_edge(vertices, faces))
    distances, near = KDTree(vertices[loose]).query(vertices[loose], k=8, distance_upper_bound=reach)
    rows, columns = np.nonzero(np.isfinite(distances))
    return _merged(faces, len(vertices), loose[rows], loose[near[rows, columns]])


def collapse_edges(vertices: ndarray, faces: ndarray, length: float) -> ndarray:
    """The faces, with both ends of every edge up to this length made one vertex."""
    start, end = tri.edge_ends(faces)
    short = tri.norm(vertices[start] - vertices[end]) <= length
    return _merged(faces, len(vertices), start[short], end[short]) if short.any() else faces


def repeats_a_vertex(faces: ndarray) -> ndarray:
    """Which faces name a vertex twice."""
    a, b, c = faces.T
    return (a == b) | (b == c) | (c == a)


def drop_unused(vertices: ndarray, faces: ndarray) -> tuple[ndarray, ndarray]:
    """The vertices that faces use, in their order, and the faces renumbered."""
    used, inverse = np.unique(faces, return_inverse=True)
    return vertices[used], inverse.reshape(-1, 3)


def _on_open_edges(faces: ndarray) -> ndarray:
    start, end = tri.edge_ends(faces)
    is_open = tri.pair_edges(faces) == -1
    return np.unique(np.r_[start[is_open], end[is_open]])


def _merged(faces: ndarray, count: int, first: ndarray, second: ndarray) -> ndarray:
    groups = tri.components(count, first, second)
    return np.unique(groups, return_index=True)[1][groups][faces]


def _median_edge(vertices: ndarray, faces: ndarray) -> float:
    return float(np.median(tri.norm(vertices[faces[:, 0]] - vertices[faces[:, 1]])))


def _drop_doubles(surface: Surface) -> None:
    """Keep one of the faces on the same three vertices, in the regions of all; but none of a two-sided fin."""
    ordered = np.sort(surface.faces, axis=1)
    order = np.lexsort((ordered[:, 2], ordered[:, 0] << 32 | ordered[:, 1]))
    fresh = np.diff(ordered[order], axis=0, prepend=-1).any(axis=1)
    if fresh.all():
        return
    original = np.empty_like(order)
    original[order] = order[fresh][np.cumsum(fresh) - 1]
    for mask in surface.regions.values():
        mask[original[mask]] = True
    copies = np.bincount(original, minlength=len(order))
    surface.keep(copies > 0)
    uses = tri.edge_uses(surface.faces).reshape(-1, 3)
    surface.keep(~((copies[copies > 0] > 1) & (uses.max(axis=1) > 2) & (uses.min(axis=1) == 1)))
    surface.note("removed", len(order) - len(surface.faces), "doubled face")


def _lines(surface: Surface) -> tuple[ndarray, ndarray]:
    """The faces whose corners lie on a line, and the longest edge of each."""
    corners = surface.vertices[surface.faces]
    lengths = tri.edge_lengths(corners)
    lines = np.flatnonzero(2 * tri.norm(tri.area_vectors(corners)) <= FLAT * lengths.max(axis=1) ** 2)
    return lines, 3 * lines + lengths[lines].argmax(axis=1)


def _remove_lines(surface: Surface) -> int:
    """Remove faces without area, and count them.

    Such a face seals a T-junction, so dropping it would open a slit. Instead, it and the face across its longest
    edge become the two halves of that face.
    """
    lines, longest = _lines(surface)
    count = len(lines)
    for _ in range(64):
        if not len(lines):
            return count
        across = tri.pair_edges(surface.faces)[longest]
        sound = (across >= 0) & ~np.isin(across // 3, lines)
        chosen = np.flatnonzero(sound)[np.unique(across[sound] // 3, return_index=True)[1]]
        if not len(chosen):
            break
        split, k = np.divmod(across[chosen], 3)
        middle = surface.faces.ravel()[longest[chosen]]
        surface.faces[lines[chosen]] = surface.faces[split]
        surface.faces[lines[chosen], (k + 1) % 3] = middle
        surface.faces[split, (k + 2) % 3] = middle
        for mask in surface.regions.values():
            mask[lines[chosen]] = mask[split]
        lines, longest = _lines(surface)
    surface.keep(np.delete(np.arange(len(surface.faces)), lines))
    return count
