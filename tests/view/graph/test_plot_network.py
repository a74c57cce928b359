import numpy as np
import pytest
from matplotlib.colors import to_rgb
from scipy.spatial.distance import pdist

from pyrid_like import potentials, view
from pyrid_like.errors import ModelError
from pyrid_like.geometry.box import Box
from pyrid_like.geometry.mesh.mesh import Mesh
from pyrid_like.model.model import Model
from tests.view.graph.pages import DRAWN, graph, model_of, node_position, on_screen
from tests.view.staged import MARKUP_NAME, color_mask


def arrows(edges):
    return {(edge["from"], edge["to"], edge.get("label", "")) for edge in edges}


def test_a_reaction_is_one_node_with_its_equation_rate_and_radius():
    model = model_of("A B C idle")
    model.add_reaction("A + B -> C", rate=2.5e-5, radius=4.5, name="bind")
    nodes, edges = graph(model)
    assert set(nodes) == {"A", "B", "C", "idle", "reaction:bind"}
    assert nodes["reaction:bind"]["label"] == "bind\nA + B → C\n2.5×10⁻⁵ /ns\nr = 4.5 nm"
    assert arrows(edges) == {("A", "reaction:bind", ""), ("B", "reaction:bind", ""), ("reaction:bind", "C", "")}
    assert all(nodes[name]["color"]["background"] == model.molecules[name].color for name in "ABC")


def test_edges_show_sides_stoichiometry_and_catalysts():
    model = model_of("T L A D")
    model.add_compartment("cell", Mesh.sphere(20, subdivisions=1))
    model.add_reaction("T@surface + L@out -> T + L@in", rate=1, radius=3, name="t")
    model.add_reaction("A -> A + 25 D", rate=1, radius=3, name="p", inside="cell")
    nodes, edges = graph(model)
    dashed = [edge for edge in edges if edge.get("dashes")]
    assert arrows(dashed) == {("T", "reaction:t", "@surface"), ("A", "reaction:p", "")}
    assert arrows(edges) - arrows(dashed) == {
        ("L", "reaction:t", "@out"),
        ("reaction:t", "L", "@in"),
        ("reaction:p", "D", "25×"),
    }
    assert "inside cell" in nodes["reaction:p"]["label"]


def test_labels_show_reverse_rates_and_macroscopic_constants():
    model = model_of("A B C a b")
    model.add_reaction("A + B <-> C", rate=(0.5, 0.002), radius=3, name="both")
    model.add_reaction("a + b -> a--b", macroscopic_rate="1e6 /M/s", radius=3, name="no bond potential yet")
    nodes, _ = graph(model)
    assert "A + B ⇌ C\n→ 0.5 /ns\n← 0.002 /ns" in nodes["reaction:both"]["label"]
    assert "k = 0.00166 nm³/ns" in nodes["reaction:no bond potential yet"]["label"]  # 10⁶ / (N_A · 10⁻²⁴ · 10⁹)
    assert nodes["bond:a--b"]["label"] == "a—b"


def test_competing_reactions_show_branching_ratios():
    model = model_of("A B C")
    model.add_reaction("A -> B", rate=3, name="x")
    model.add_reaction("A -> 0", rate=1, name="y")
    model.add_reaction("B -> C", rate=1, name="z")
    nodes, _ = graph(model)
    assert "75% of events from A" in nodes["reaction:x"]["label"]
    assert "25% of events from A" in nodes["reaction:y"]["label"]
    assert nodes["reaction:x"]["color"] == nodes["reaction:y"]["color"] != nodes["reaction:z"]["color"]


def test_no_branching_ratio_is_shown_unless_rates_determine_it():
    model = model_of("A B C D")
    model.add_compartment("cell", Mesh.sphere(20, subdivisions=1))
    model.add_reaction("A + B -> C", rate=1, radius=3, name="near")
    model.add_reaction("B + A -> D", rate=1, radius=5, name="far")
    model.add_reaction("C -> A", rate=1, inside="cell", name="in")
    model.add_reaction("C -> B", rate=1, inside="", name="out")
    nodes, _ = graph(model)
    assert all("1 of 2 paths from A + B" in nodes[f"reaction:{name}"]["label"] for name in ("near", "far"))
    assert not any("from" in nodes[f"reaction:{name}"]["label"] for name in ("in", "out"))


def test_sources_baths_and_topology_reactions_have_nodes():
    def length(topology):
        return len(topology.ids)

    model = model_of("A head core", Box(100, boundary="open"))
    model.add_topology("chain")
    model.add_bath("A", 0.002)
    model.add_reaction("0 -> A", rate=1e-6, name="source")
    model.add_reaction("chain(head) + A -> chain(core--head)", rate=1, radius=3, name="grow")
    model.add_topology_reaction("chain", length, lambda topology, rng: None, name="cut")
    nodes, edges = graph(model)
    assert "10⁻⁶ /nm³/ns" in nodes["reaction:source"]["label"]
    assert nodes["reaction:cut"]["label"] == "cut\nlength(…)"
    assert "bath\n0.002 /nm³" in [node["label"] for node in nodes.values()]
    assert {("head", "reaction:grow", "in chain"), ("chain", "reaction:cut", "")} <= arrows(edges)


def test_interactions_have_an_edge_for_each_potential():
    model = model_of("A B")
    model.add_bead("arm", 2)
    model.add_molecule("P", beads=[("arm", (0, 0, 0)), ("arm", (4, 0, 0))])
    model.add_pair_potential("A", ["A", "P"], potentials.HarmonicRepulsion(k=10))
    model.add_bond_potential("A", "B", potentials.HarmonicBond(k=5, length=2))
    model.add_angle_potential("A", "B", "A", potentials.HarmonicAngle(k=20, angle=2))
    model.add_wall_potential("B", 7)
    nodes, edges = graph(model, "interactions")
    assert {edge["title"] for edge in edges if "length" in edge} == {
        "pair A–A: HarmonicRepulsion(k=10, distance=2)",
        "pair A–arm: HarmonicRepulsion(k=10, distance=3)",
        "bond A–B: HarmonicBond(k=5, length=2)",
    }
    assert ("P", "arm", "×2") in arrows(edges)
    assert {"A–B–A\nHarmonicAngle\nk=20, angle=2", "walls\nk=7"} <= {node["label"] for node in nodes.values()}


def test_invalid_arguments_are_refused():
    with pytest.raises(ModelError, match='Did you mean "reactions"'):
        view.network(model_of("A"), "reaction")
    with pytest.raises(ModelError, match=r"expected a pl\.Model"):
        view.network("model")


@pytest.mark.parametrize("kind", ["reactions", "interactions"])
def test_the_network_is_drawn_without_network_access(browser, tmp_path, kind):
    model = model_of("B")
    model.add_molecule("α", radius=1, color="red")
    model.add_pair_potential("α", "B", potentials.HarmonicRepulsion(k=10))
    model.add_reaction("α -> α + 25 B", rate=1, radius=3, name=MARKUP_NAME)
    browser.open(view.network(model, kind).save(tmp_path / "network.html"), DRAWN)
    assert color_mask(browser.pixels(), 0).sum() > 500
    assert {"α", "B", *[MARKUP_NAME, "25×"] * (kind == "reactions")} <= set(browser.run("[...painted]"))
    assert browser.requests == browser.errors == []


def visible_tooltip(browser, point):
    """Point at a place with the mouse, check that a tooltip can be read beside it, and return its text."""
    browser.mouse("mouseMoved", (2, browser.rectangle("#graph")[1] + 2))
    browser.mouse("mouseMoved", point)
    browser.wait_for("document.querySelector('.vis-tooltip')?.style.visibility == 'visible'")
    (left, top, right, bottom), area = browser.rectangle(".vis-tooltip"), browser.rectangle("#graph")
    assert area[0] <= left < right <= area[2] and area[1] <= top < bottom <= area[3]
    assert left - 20 < point[0] < right + 20 and top - 20 < point[1] < bottom + 20
    assert browser.shows_text(".vis-tooltip")
    return browser.run("document.querySelector('.vis-tooltip').innerText")


def test_tooltips_of_nodes_and_arrows_are_visible_and_show_names_as_text(browser, tmp_path):
    model = model_of("A B")
    model.add_reaction("A -> 2 B", rate=1, radius=3, name=MARKUP_NAME)
    browser.open(view.network(model).save(tmp_path / "network.html"), DRAWN)
    assert MARKUP_NAME in visible_tooltip(browser, node_position(browser, "reaction:" + MARKUP_NAME))
    arrow = on_screen(browser, "network.body.edges[1].edgeType.getPoint(0.75)")
    assert visible_tooltip(browser, arrow) == "product: B 2×\nA → 2 B"
    corner = (browser.rectangle("#graph")[2] - 10, browser.rectangle("#graph")[1] + 10)
    browser.drag(node_position(browser, "B"), corner)
    assert "radius 1 nm" in visible_tooltip(browser, corner)
    assert browser.run("document.querySelectorAll('b, img').length") == 0
    assert browser.requests == browser.errors == []


def test_a_long_tooltip_wraps_to_fit_a_narrow_window(browser, tmp_path):
    model = model_of("A B")
    model.add_reaction("A -> B", rate=1, name="long_" * 20)
    browser.open(view.network(model).save(tmp_path / "network.html"), DRAWN, size=(400, 400))
    assert browser.rectangle("#graph")[1] < 50  # the toolbar's hint does not push the graph down
    assert "long_" * 20 in visible_tooltip(browser, node_position(browser, "reaction:" + "long_" * 20))


def test_nested_loops_fit_in_the_window_and_each_has_its_tooltip(browser, tmp_path):
    model = model_of("A")
    model.add_pair_potential("A", "A", potentials.HarmonicRepulsion(k=1))
    model.add_bond_potential("A", "A", potentials.HarmonicBond(k=1, length=2))
    browser.open(view.network(model, "interactions").save(tmp_path / "network.html"), DRAWN, size=(800, 220))
    top, bottom = (round(side) for side in browser.rectangle("#graph")[1::2])
    image = browser.pixels()[top:bottom]
    for kind, edge in zip(["pair", "bond"], graph(model, "interactions")[1], strict=True):
        row, column = np.argwhere(np.abs(image - to_rgb(edge["color"])).max(axis=2) < 0.05)[0]  # the top of the loop
        assert row > 0
        assert visible_tooltip(browser, (column, top + row)).startswith(f"{kind} A–A")


@pytest.mark.parametrize("kind", ["reactions", "interactions"])
def test_every_kind_of_node_and_edge_has_a_tooltip(kind):
    model = model_of("A B", Box(100, boundary="open"))
    model.add_molecule("P", beads=[("A", (0, 0, 0)), ("B", (2, 0, 0))])
    model.add_topology("chain")
    model.add_bath("A", 0.002)
    for equation in ("0 -> A", "B -> 0", "A <-> B", "A -> A + B", "A + B -> A--B"):
        two_beads = {"radius": 3} if "+" in equation else {}
        model.add_reaction(equation, rate=(1, 1) if "<" in equation else 1, **two_beads)
    model.add_topology_reaction("chain", 1, lambda topology, rng: None, name="cut")
    model.add_bond_potential("A", "B", potentials.HarmonicBond(k=5, length=2))
    model.add_angle_potential("A", "B", "A", potentials.HarmonicAngle(k=20, angle=2))
    model.add_wall_potential("B", 7)
    nodes, edges = graph(model, kind)
    assert len(edges) >= 6 and all(each.get("title") for each in [*nodes.values(), *edges])


def test_thirty_potentials_have_clearly_different_colors():
    model = model_of("A " + " ".join(f"B{i}" for i in range(30)))
    for i in range(30):
        model.add_pair_potential("A", f"B{i}", potentials.HarmonicRepulsion(k=i + 1))
    colors = [to_rgb(edge["color"]) for edge in graph(model, "interactions")[1]]
    assert len(colors) == 30 and pdist(colors).min() > 0.2


@pytest.mark.parametrize("pixel_ratio", [1, 2])
def test_the_png_is_the_view_on_white_above_its_legend(browser, tmp_path, pixel_ratio):
    model = model_of("A B")
    model.add_pair_potential("A", "B", potentials.HarmonicRepulsion(k=10))
    browser.open(view.network(model, "interactions").save(tmp_path / "n.html"), DRAWN, pixel_ratio=pixel_ratio)
    _, top, _, bottom = (round(pixel_ratio * side) for side in browser.rectangle("#graph"))
    screen, png = browser.pixels()[top:bottom], browser.save_png(tmp_path)
    assert (png[..., 3] == 1).all() and (png[0, 0] == 1).all()
    assert np.abs(png[: len(screen), :, :3] - screen).mean() < 0.1 * (1 - screen).mean()
    caption = png[len(screen) :, :, :3]
    assert color_mask(caption, 2).sum() > 25 * pixel_ratio**2  # the symbol of the first potential is indigo
    assert (caption.max(axis=2) < 0.4).sum() > 100  # its text
    assert browser.errors == []


def test_the_controls_are_explained_and_reset_restores_the_view(browser, tmp_path):
    model = model_of("A B")
    model.add_reaction("A -> B", rate=1)
    browser.open(view.network(model).save(tmp_path / "network.html"), DRAWN)
    assert browser.shows_text("#hint")
    initial = browser.pixels()[50:]
    browser.drag(node_position(browser, "A"), (200, 150))
    browser.mouse("mouseWheel", (700, 500), deltaX=0, deltaY=-200)
    browser.drag((700, 550), (600, 500))
    assert np.abs(browser.pixels()[50:] - initial).sum() > 3000
    browser.click("#reset")
    assert np.abs(browser.pixels()[50:] - initial).sum() < 30


def test_an_empty_model_shows_a_message(browser, tmp_path):
    browser.open(view.network(Model(Box(10))).save(tmp_path / "network.html"))
    assert "no molecules" in browser.run("document.body.innerText")
    assert browser.errors == []


def test_long_equations_and_names_wrap_without_losing_characters():
    long, unbroken = "_".join(["Grb2", "Sos", "receptor"] * 6), "x" * 90
    model = model_of(f"A {long} {unbroken}")
    model.add_reaction(f"A + {long} -> {unbroken}", rate=1, radius=3)
    nodes, _ = graph(model)
    labels = [node["label"] for node in nodes.values()]
    assert max(len(line) for label in labels for line in label.split("\n")) <= 40
    assert {"".join(label.split()) for label in labels} == {"A", long, unbroken, f"A+{long}→{unbroken}1/nsr=3nm"}
