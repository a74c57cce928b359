import math

import numpy as np
import pytest

from pyrid_like import Simulation, potentials, shapes
from pyrid_like.analysis import rate_equations
from pyrid_like.errors import AccuracyWarning, ModelError
from pyrid_like.geometry.box import Box
from pyrid_like.geometry.mesh.mesh import Mesh
from pyrid_like.model.model import Model

V = 100.0**3
T = np.array([0, 10, 100, 1000.0])


def model_with(equation=None, boundary="periodic", cell=False, **options):
    model = Model(Box(100, boundary))
    for name in "ABC":
        model.add_molecule(name, radius=1, diffusion=0.5)
    if cell:
        model.add_compartment("cell", Mesh.cuboid(50))
    if equation:
        model.add_reaction(equation, **options)
    return model


@pytest.mark.parametrize(
    ("equation", "options", "a", "c"),
    [
        ("A -> C", {"rate": 0.01}, 1000 * np.exp(-0.01 * T), 1000 * -np.expm1(-0.01 * T)),
        ("0 -> C", {"rate": 1e-6}, 1000 + 0 * T, T),
        ("A -> A + 25 C", {"rate": 1e-3, "radius": 1}, 1000 + 0 * T, 25 * T),
        ("A <-> C", {"rate": (1e6, 3e6)}, np.where(T, 750, 1000), np.where(T, 250, 0)),
        ("A + B -> C", {"macroscopic_rate": 2, "radius": 2}, 1000 / (1 + T / 500), 2 * T / (1 + T / 500)),
        ("A + A -> C", {"macroscopic_rate": 2, "radius": 2}, 1000 / (1 + T / 500), T / (1 + T / 500)),
        ("A + B -> C + B", {"macroscopic_rate": 2, "radius": 2}, 1000 * np.exp(-T / 500), 1000 * -np.expm1(-T / 500)),
    ],
)
def test_rate_equations_match_closed_form_solutions(equation, options, a, c):
    found = rate_equations(model_with(equation, **options), {"A": 1000, "B": 1000}, T)
    assert found.sel(species=["A", "C"]).values == pytest.approx(np.column_stack([a, c]), rel=1e-5, abs=1e-6)


def test_a_microscopic_rate_is_corrected_for_diffusion():
    k = 4 * math.pi * 2 * (1 - math.tanh(2) / 2)  # D = 1, R = 2, λ = 1
    found = rate_equations(model_with("A + B -> C", rate=1, radius=2), {"A": 1000, "B": 1000}, T)
    assert found.sel(species="A").values == pytest.approx(1000 / (1 + k * 1000 / V * T), rel=1e-5)


def test_a_dimer_reaches_its_equilibrium_constant():
    model = model_with("A + A <-> C", rate=(0.1, 0.01), radius=2)
    a, _, c = rate_equations(model, {"A": 1000}, ["1 ms"]).values[0]
    assert (c * V / a**2, a + 2 * c) == pytest.approx((10 * 4 / 3 * math.pi * 8 / 2, 1000), rel=1e-5)


def test_one_compartment_has_its_own_volume_and_reactions():
    model = model_with("0 -> B", boundary="open", cell=True, rate=1e-5, inside="cell")
    model.add_reaction("A -> 0", rate=1, inside="")
    found = rate_equations(model, {"A": "1 mM"}, [100, 0, 100], inside="cell")
    a = 6.02214076e-4 * 50**3
    assert found.values == pytest.approx(np.array([[a, 125, 0], [a, 0, 0], [a, 125, 0]]))
    with pytest.raises(ModelError, match="inside="):
        rate_equations(model, {"A": 1}, T)
    with pytest.raises(ModelError, match="open wall"):
        rate_equations(model, {}, T, inside="")


@pytest.mark.parametrize(
    ("equation", "options", "reason"),
    [
        ("A@surface + B@in -> C", {"rate": 1, "radius": 2}, "at a membrane"),
        ("A -> C", {"rate": 1, "on": "cell"}, "at a membrane"),
        ("A -> C", {"rate": 1, "within": shapes.Sphere(5)}, "within="),
        ("A -> C", {"rate": math.inf}, "infinite"),
        ("A + A -> A--A", {"rate": 1, "radius": 2}, "bonds"),
        ("site -> used", {"rate": 1}, 'the bead "site"'),
        ("B -> C", {"rate": 1}, 'the bead "B"'),
    ],
)
def test_reactions_that_are_not_well_mixed_are_refused_by_name(equation, options, reason):
    model = model_with(cell=True)
    model.add_bead("site", 1)
    model.add_bead("used", 1)
    if "bead" in reason:
        model.add_molecule("P", beads=[("site", (0, 0, 0)), ("B", (2, 0, 0))])
    model.add_reaction(equation, name="this one", **options)
    with pytest.raises(ModelError, match=f'"this one", because .*{reason}'):
        rate_equations(model, {"A": 10}, T, inside="cell")


def test_python_reactions_are_refused():
    model = model_with()
    model.add_topology("chain")
    model.add_topology_reaction("chain", 1.0, lambda topology, rng: None, name="snap")
    with pytest.raises(ModelError, match='"snap", because Python'):
        rate_equations(model, {}, T)


def test_an_external_potential_on_a_bimolecular_reactant_warns():
    model = model_with("A + B -> C", rate=1, radius=2)
    model.add_external_potential("B", potentials.Confine(shapes.Sphere(10), k=1))
    with pytest.warns(AccuracyWarning, match='acts on "B"'):
        rate_equations(model, {"A": 1, "B": 1}, T)


def test_diverging_counts_raise_an_error():
    with pytest.raises(ModelError, match="without bound"):
        rate_equations(model_with("A -> A + A", rate=1, radius=1), {"A": 1e25}, T)


@pytest.mark.parametrize(("initial", "times"), [({"D": 1}, T), ({"A": -1}, T), ([1], T), ({}, []), ({}, [-1])])
def test_bad_arguments_are_refused(initial, times):
    with pytest.raises(ModelError, match="rate_equations"):
        rate_equations(model_with(), initial, times)


AREA, INNER = 6 * 50.0**2, 50.0**3


@pytest.mark.parametrize(("tag", "compartment", "volume"), [("in", "cell", INNER), ("out", "", V - INNER)])
def test_a_membrane_binds_from_the_tagged_side_only(tag, compartment, volume):
    model = model_with(f"A@surface + B@{tag} <-> C", cell=True, macroscopic_rate=(0.5, 1e-3))
    initial = {("A", "on", "cell"): 200, ("B", "inside", "cell"): 500, ("B", "inside", ""): 500}
    counts = rate_equations(model, initial, ["1 ms"], by_place=True)[0]
    assert counts.place.values.tolist() == ["outside", "inside cell", "on cell"]
    a, b, c = counts.sel(place="on cell").values
    free = counts.sel(species="B").values[:2][:: 1 if compartment else -1]
    assert (b, free[0], a + c, free[1] + c) == pytest.approx((0, 500, 200, 500))
    assert c / (a * free[1] / volume) == pytest.approx(500, rel=1e-5)


def test_transport_surface_reactions_and_sources_match_closed_forms():
    pump = model_with("A@surface + B@out -> A + B@in", cell=True, macroscopic_rate=0.5)
    found = rate_equations(pump, {("A", "on", "cell"): 1000, ("B", "inside", ""): 80}, T, by_place=True)
    assert found.sel(place="inside cell", species="B").values == pytest.approx(80 * -np.expm1(-500 * T / (V - INNER)))
    pairs = model_with("A@surface + A@surface -> C", cell=True, macroscopic_rate=0.1)
    found = rate_equations(pairs, {("A", "on", "cell"): "0.01 /nm^2"}, T)
    assert found.sel(species="A").values == pytest.approx(0.01 * AREA / (1 + 0.1 * 0.01 * T), rel=1e-5)
    source = model_with("0 -> A + B@out", cell=True, rate=1e-3, on="cell")
    source.add_reaction("0 -> C", rate=1e-6)
    source.add_reaction("A -> 0", rate=0.01)
    found = rate_equations(source, {}, [100], by_place=True)[0]
    expected = [[0, 0.1 * AREA, 1e-4 * (V - INNER)], [0, 0, 1e-4 * INNER], [0.1 * AREA * (1 - math.exp(-1)), 0, 0]]
    assert found.values == pytest.approx(np.array(expected), rel=1e-5)


def test_each_compartment_reacts_in_its_own_volume():
    model = model_with("A + A -> C", cell=True, macroscopic_rate=2)
    model.add_reaction("B -> 0", rate=0.01, inside="cell")
    sim = Simulation(model, dt=0.1, seed=1)
    for compartment in ("cell", ""):
        sim.place({"A": 100, "B": 10}, inside=compartment)
    found = rate_equations(model, sim.state, T, groups={"A": {"A": 1}, "half of B": {"B": 0.5}})
    assert found.sel(group="A").values == pytest.approx(sum(100 / (1 + 200 * T / v) for v in (INNER, V - INNER)))
    assert found.sel(group="half of B").values == pytest.approx(5 + 5 * np.exp(-0.01 * T))


def test_an_untagged_pair_is_refused_once_a_reactant_can_be_on_a_membrane():
    model = model_with("A + B -> C", cell=True, macroscopic_rate=1)
    with pytest.raises(ModelError, match="has no tags"):
        rate_equations(model, {("A", "on", "cell"): 1, ("B", "inside", ""): 1}, T)
    with pytest.raises(ModelError, match="followed by one of"):
        rate_equations(model, {("A", "on", "nucleus"): 1}, T)


def test_only_open_walls_that_molecules_can_reach_are_refused():
    model = model_with("A@surface -> B@out", boundary="open", cell=True, rate=1)
    assert rate_equations(model, {("A", "inside", "cell"): 5}, [1]).values.tolist() == [[5, 0, 0]]
    with pytest.raises(ModelError, match="open wall"):
        rate_equations(model, {("A", "on", "cell"): 5}, T)
