"""`pl.view.network`: the reactions or interactions of a model as an interactive graph."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from pyrid_like import units
from pyrid_like.errors import ModelError, did_you_mean
from pyrid_like.model.arguments import name_list
from pyrid_like.model.model import Model
from pyrid_like.model.spec import Declarations
from pyrid_like.view.graph.base import Graph
from pyrid_like.view.graph.interactions import interaction_graph
from pyrid_like.view.graph.layout import arrange
from pyrid_like.view.graph.reactions import reaction_graph
from pyrid_like.view.html_page import TEMPLATES, Page
from pyrid_like.view.labels import declarations

_KINDS = {"reactions": reaction_graph, "interactions": interaction_graph}


def network(
    model: Model,
    kind: str = "reactions",
    *,
    around: str | Sequence[str] | None = None,
    depth: int = 1,
    height: int = 600,
) -> Page:
    """Draw the reactions or the interactions of a model as an interactive graph.

    Nodes can be dragged, and pointing at a node or an edge shows its details. A search box finds a species, and a
    click on one dims all but its neighbors and lists the equations that make and use it.

    Args:
        model: The model to draw.
        kind: "reactions" draws a box for each reaction, with its equation, rates, radius and location, and marks
            reactions that compete for the same reactants. Baths, clamps, fences and local diffusion coefficients have
            boxes too. "interactions" draws an edge for each pair or bond potential, and a box for each other one.
        around: The name of a molecule, bead type or topology type, or a list of names. Only the part of the graph
            around them is drawn. Branching ratios are still those of the whole model.
        depth: How far that part reaches. 1 gives the reactions or potentials of these species, with all species that
            take part in them. 2 adds the reactions or potentials of those, and so on.
        height: The height of the page in a notebook, in pixels. At least 100.

    Returns:
        A `Page`, which a notebook displays and `Page.save` writes as HTML.

    Raises:
        ModelError: If an argument is invalid, or the model's reactions or potentials are inconsistent.

    Example:
        >>> model = pl.Model(pl.Box(20))
        >>> model.add_molecule("A", radius=1)
        >>> model.add_molecule("B", radius=1)
        >>> model.add_reaction("A -> B", rate=0.1)
        >>> pl.view.network(model).save("reactions.html").name
        'reactions.html'
    """
    declared = declarations(model, "network")
    if not isinstance(kind, str) or kind not in _KINDS:
        raise ModelError(f"network: there is no kind {units.shown(kind)}. {did_you_mean(kind, _KINDS)}")
    height = units.integer(height, "network: height", minimum=100)
    depth = units.integer(depth, "network: depth", minimum=1)
    title = f"Network of {kind}"
    if around is None:
        if depth != 1:
            raise ModelError("network: depth counts the steps from a species. Name that species with around=.")
        return Page(title, _document(title, _KINDS[kind](declared)), height)
    names = _species_names(declared, around)
    title += f" around {', '.join(names)}"
    return Page(title, _document(title, _KINDS[kind](declared).around(names, depth), names), height)


def _species_names(declared: Declarations, around: Any) -> list[str]:
    names = name_list(around, "network: around")
    known = dict.fromkeys([*declared.molecules, *declared.beads, *declared.topologies])
    for name in names:
        if name not in known:
            raise ModelError(
                f"network: around: there is no molecule, bead or topology type {units.shown(name)}. "
                + did_you_mean(name, known)
            )
    return names


def _document(title: str, graph: Graph, centers: Sequence[str] = ()) -> str:
    """Lay out the graph and return the page's HTML. `centers` are the species around which it was cut out."""
    from pyvis.network import Network

    nodes = [{"id": node, "x": round(x), "y": round(y), **graph.nodes[node]} for node, (x, y) in arrange(graph).items()]
    edges = _separate_parallel_edges([dict(edge) for edge in graph.edges])
    entries = dict.fromkeys(each.pop("legend") for each in [*nodes, *edges] if "legend" in each)
    # pyvis supplies only the copy of vis-network that network.html embeds. Its own template loads scripts from the web,
    # and its `add_node` and `add_edge` take quadratic time.
    drawing = Network()
    drawing.set_template_dir([TEMPLATES, drawing.template_dir], "network.html")
    drawing.templateEnv.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return drawing.templateEnv.get_template("network.html").render(
        title=title,
        nodes=nodes,
        edges=edges,
        legend=[entry._asdict() for entry in entries],
        related=list(graph.related.items()),
        centers=centers,
    )


def _separate_parallel_edges(edges: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the edges, with those that join the same two nodes curved so that they do not overlap."""
    ends = [tuple(sorted((edge["from"], edge["to"]))) for edge in edges]
    total, seen, separated = Counter(ends), Counter[tuple](), []
    for pair, edge in zip(ends, edges, strict=True):
        rank = seen[pair]
        seen[pair] += 1
        bend = 0.6 * (rank - (total[pair] - 1) / 2) * (1 if edge["from"] == pair[0] else -1)
        if pair[0] == pair[1]:
            # vis-network shows the tooltip of any edge within 10 pixels, so loops are farther apart than that.
            edge = edge | {"selfReference": {"size": 20 + 14 * rank, "angle": 1.2, "renderBehindTheNode": True}}
        elif bend:
            edge = edge | {
                "smooth": {"enabled": True, "type": "curvedCW" if bend > 0 else "curvedCCW", "roundness": abs(bend)}
            }
        separated.append(edge)
    return separated
