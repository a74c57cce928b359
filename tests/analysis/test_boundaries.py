"""Rate equations with bare membranes, clamps, fences and local diffusion, in nested cubes."""

import math

import numpy as np
import pytest

import pyrid_like as pl
from pyrid_like.analysis import rate_equations

OUTER, CYTOSOL, NUCLEUS = 100.0**3 - 60.0**3, 60.0**3 - 20.0**3, 20.0**3
CELL_AREA, NUCLEAR_AREA, FACE = 6 * 60.0**2, 6 * 20.0**2, 60.0**2
T = np.array([0, 300, 3000, 30_000.0])
KAPPA, INF = 1e-3, math.inf
IN_CELL, IN_NUCLEUS, ON_CELL = ("A", "inside", "cell"), ("A", "inside", "nucleus"), ("A", "on", "cell")


@pytest.fixture
def model():
    model, cube = pl.Model(pl.Box(100)), pl.Mesh.cuboid(60)
    heights = cube.vertices[cube.faces, 2].mean(axis=1)
    caps = {"top": np.flatnonzero(heights > 29), "bottom": np.flatnonzero(heights < -29)}
    model.add_compartment("cell", pl.Mesh(cube.vertices, cube.faces, caps))
    model.add_compartment("nucleus", pl.Mesh.cuboid(20))
    for name in "ABC":
        model.add_molecule(name, diffusion=1)
    return model


def solve(model, initial, place, species="A", times=T):
    return rate_equations(model, initial, times, by_place=True).sel(place=place, species=species).values


def close(expected):
    return pytest.approx(expected, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("option", ["rate", "macroscopic_rate"])
@pytest.mark.parametrize(
    ("equation", "where", "area"),
    [
        ("A@in -> 0", {"on": "cell"}, CELL_AREA),
        ("A@in -> 0", {}, CELL_AREA),
        ("A@in -> B@surface", {"region": "top"}, FACE),
        ("A@out -> B", {"on": "nucleus"}, NUCLEAR_AREA),
        ("A@out -> A@in", {}, NUCLEAR_AREA),
        ("A@out -> 0", {"on": "cell"}, 0),
    ],
)
def test_the_flux_is_the_constant_times_area_and_concentration(model, option, equation, where, area):
    model.add_reaction(equation, **{option: KAPPA}, **where)
    assert solve(model, {IN_CELL: 500}, "inside cell") == close(500 * np.exp(-KAPPA * area / CYTOSOL * T))


def test_permeation_relaxes_to_the_ratio_of_its_constants(model):
    model.add_reaction("A@out <-> A@in", rate=(KAPPA, KAPPA / 4), on="nucleus")
    inward, outward = KAPPA * NUCLEAR_AREA / CYTOSOL, KAPPA / 4 * NUCLEAR_AREA / NUCLEUS
    final = 500 * 4 * NUCLEUS / (4 * NUCLEUS + CYTOSOL)
    assert solve(model, {IN_CELL: 500}, "inside nucleus") == close(-final * np.expm1(-(inward + outward) * T))


def test_reversible_adsorption_relaxes_to_its_isotherm(model):
    model.add_reaction("A@out <-> A@surface", rate=(KAPPA, 1e-4), on="cell")
    uptake = KAPPA * CELL_AREA / OUTER
    expected = -500 * uptake / (uptake + 1e-4) * np.expm1(-(uptake + 1e-4) * T)
    assert solve(model, {("A", "inside", ""): 500}, "on cell") == close(expected)


def test_both_sides_of_a_sheet_face_the_volume_around_it(model):
    square = pl.Mesh([(-10, -10, 20), (10, -10, 20), (10, 10, 20), (-10, 10, 20)], [(0, 1, 2), (0, 2, 3)])
    model.add_sheet("sheet", square)
    model.add_reaction("A@in -> 0", rate=KAPPA, on="sheet")
    model.add_reaction("A@out -> B@surface", rate=3 * KAPPA, on="sheet")
    model.add_reaction("B@in <-> B@out", rate=(INF, INF), on="sheet")
    assert solve(model, {IN_CELL: 400}, "on sheet", "B") == close(-300 * np.expm1(-4 * KAPPA * 400 / CYTOSOL * T))


def test_a_boundary_constant_follows_its_time_course(model):
    model.add_reaction("A@in -> 0", rate=pl.TimeCourse([0, 3000], [0, KAPPA], kind="linear"), on="cell")
    integral = KAPPA * np.where(T < 3000, T**2 / 6000, T - 1500)
    assert solve(model, {IN_CELL: 500}, "inside cell") == close(500 * np.exp(-CELL_AREA / CYTOSOL * integral))


@pytest.mark.parametrize("concentration", [2e-3, 0])
def test_a_clamp_holds_its_volume_and_feeds_others(model, concentration):
    for region in ("top", "bottom"):
        model.add_clamp("A@in", concentration, region=region)
    model.add_reaction("A@out <-> A@in", rate=(KAPPA, KAPPA), on="nucleus")
    model.add_reaction("A -> 0", rate=1, inside="cell")
    assert solve(model, {IN_CELL: 7}, "inside cell") == close(concentration * CYTOSOL + 0 * T)
    expected = -concentration * NUCLEUS * np.expm1(-KAPPA * NUCLEAR_AREA / NUCLEUS * T)
    assert solve(model, {IN_CELL: 7}, "inside nucleus") == close(expected)


def test_a_clamp_alone_needs_no_integration(model):
    model.add_clamp("A@out", 1e-3, on="cell")
    model.add_reaction("A -> 0", rate=1)
    assert solve(model, {}, "outside") == close(1e-3 * OUTER + 0 * T)


def test_clamped_reactants_follow_their_time_course(model):
    model.add_clamp("A@in", pl.TimeCourse([0, 1000, 2000], [0, 2e-3, 0], kind="step"), on="cell")
    model.add_reaction("A + B -> C", macroscopic_rate=0.5, radius=2)
    model.add_reaction("A + A -> 0", macroscopic_rate=0.5, radius=2)
    times, initial = [500, 1500, 2500], {("B", "inside", "cell"): 100}
    assert solve(model, initial, "inside cell", "A", times) == close([0, 2e-3 * CYTOSOL, 0])
    assert solve(model, initial, "inside cell", "B", times) == close(100 * np.exp([0, -0.5, -1]))


@pytest.mark.parametrize("equations", [["A@in <-> A@out"], ["A@in -> A@out", "A@out -> A@in"]])
def test_a_transparent_membrane_keeps_concentrations_equal(model, equations):
    for equation in equations:
        model.add_reaction(equation, rate=(INF, INF) if "<->" in equation else INF, on="nucleus")
    model.add_reaction("A -> 0", rate=1e-3, inside="nucleus")
    concentration = 500 / 60**3 * np.exp(-1e-3 * NUCLEUS / 60**3 * T)
    assert solve(model, {IN_NUCLEUS: 500}, "inside cell") == close(concentration * CYTOSOL)
    assert solve(model, {IN_NUCLEUS: 500}, "inside nucleus") == close(concentration * NUCLEUS)


def test_pairs_react_as_if_transparent_membranes_were_not_there(model):
    model.add_reaction("A@in <-> A@out", rate=(INF, INF))
    model.add_reaction("A + A -> 0", macroscopic_rate=0.5, radius=2)
    found = rate_equations(model, {IN_NUCLEUS: 1000}, T).sel(species="A").values
    assert found == close(1000 / (1 + 0.5 * 1e-3 * T))


def test_a_clamp_reaches_through_a_transparent_membrane(model):
    model.add_reaction("A@out <-> B@in", rate=(INF, INF), on="nucleus")
    model.add_clamp("A@in", 1e-3, on="cell", name="first")
    assert solve(model, {}, "inside nucleus", "B") == close(1e-3 * NUCLEUS + 0 * T)
    model.add_clamp("B@in", 0, on="nucleus", name="second")
    with pytest.raises(pl.ModelError, match='"first" and "second" hold'):
        rate_equations(model, {}, T)


@pytest.mark.parametrize("other", [2e-3, pl.TimeCourse([0, 1], [0, 1e-3])])
def test_different_clamps_on_one_volume_are_refused(model, other):
    model.add_clamp("A@in", 1e-3, region="top", name="first")
    model.add_clamp("A@out", other, on="nucleus", name="second")
    with pytest.raises(pl.ModelError, match=r'"first" and "second" hold "A" at different concentrations inside cell'):
        rate_equations(model, {}, T)


@pytest.mark.parametrize(
    ("equation", "rate"),
    [("A@in -> 0", INF), ("A@in -> A@surface", INF), ("A@in -> A@out", INF), ("A@in <-> A@out", (INF, 1))],
)
def test_a_perfect_sink_is_refused(model, equation, rate):
    model.add_reaction(equation, rate=rate, region="top", name="sink")
    model.add_reaction("A@out -> A@in", rate=INF, region="bottom")  # a way back, but through another region
    with pytest.raises(pl.ModelError, match='"sink", because it is a perfect sink'):
        rate_equations(model, {IN_CELL: 1}, T)


def test_crossing_a_membrane_that_touches_another_is_refused(model):
    model.add_compartment("neighbor", pl.Mesh.cuboid(10, center=(15, 0, 0)))
    model.add_reaction("A@in -> 0", rate=KAPPA, on="nucleus")
    assert solve(model, {IN_NUCLEUS: 9}, "inside nucleus") == close(9 * np.exp(-KAPPA * NUCLEAR_AREA / NUCLEUS * T))
    model.add_reaction("A@in -> A@out", rate=KAPPA, on="nucleus")
    with pytest.raises(pl.ModelError, match='"nucleus" touches'):
        rate_equations(model, {IN_NUCLEUS: 9}, T)


def test_a_fence_is_refused_only_if_it_holds_both_reactants(model):
    model.add_fence("A", region="top")
    model.add_reaction("A@surface + B@surface -> B", macroscopic_rate=0.01, radius=2, name="pair")
    initial = {ON_CELL: 50, ("B", "on", "cell"): 200}
    assert solve(model, initial, "on cell") == close(50 * np.exp(-0.01 * 200 / CELL_AREA * T))
    model.add_fence("B", region="bottom", permeability=1)
    with pytest.raises(pl.ModelError, match='"pair", because the fence of "A" around "top"'):
        rate_equations(model, initial, T)
    assert solve(model, {("A", "on", "nucleus"): 5}, "on nucleus") == close(5 + 0 * T)


def test_local_diffusion_warns_only_where_a_pair_reacts(model):
    model.set_diffusion("A", 0.01, inside="nucleus")
    model.add_reaction("A + A -> 0", macroscopic_rate=0.5, radius=2)
    assert solve(model, {IN_CELL: 100}, "inside cell") == close(100 / (1 + 50 / CYTOSOL * T))
    with pytest.warns(pl.AccuracyWarning, match='how "A" moves inside nucleus'):
        rate_equations(model, {IN_NUCLEUS: 100}, T)


def test_a_diffusion_limited_membrane_warns_by_how_much():
    model = pl.Model(pl.Box(120))
    model.add_compartment("cell", pl.Mesh.sphere(50, subdivisions=3))
    model.add_molecule("A", diffusion=1)
    model.add_reaction("A@in -> 0", rate=0.2)
    slowdown = (50**2 / 15 + 50 / 0.6) / (50 / 0.6)  # the mean life is R²/15D + R/3κ
    with pytest.warns(pl.AccuracyWarning, match=f"roughly {slowdown:.2g} times slower"):
        rate_equations(model, {IN_CELL: 1}, T)
