import math

import numpy as np
import pytest

import pyrid_like as pl
from tests.asserts import assert_mean
from tests.networks.files import BNGL, NET, add_reaction, read, sbml

D = "10 um^2/s"
PLACES = {"EC": {"inside": pl.OUTSIDE}, "PM": {"on": "cell"}}


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    return read(tmp_path_factory.mktemp("net"), NET)


@pytest.fixture(scope="module")
def receptors(tmp_path_factory):
    return read(tmp_path_factory.mktemp("bngl"), BNGL)


def cell(box=None):
    """A cube of 1 µm³ with 4 µm³ around it, as in BNGL, and a nucleus."""
    model = pl.Model(pl.Box(box or 5e9 ** (1 / 3)))
    model.add_compartment("cell", pl.Mesh.cuboid(1000))
    model.add_compartment("nucleus", pl.Mesh.cuboid(500))
    return model


def file_solution(network, seconds):
    """The slow, obvious twin: the network's own rate equations, in counts, by species."""
    from scipy.integrate import solve_ivp

    names = list(network.species)

    def derivative(_, counts):
        change = np.zeros(len(names))
        for reaction in network.reactions:
            rate = reaction.constant * math.prod(counts[names.index(name)] for name in reaction.reactants)
            change += [rate * (reaction.products.count(name) - reaction.reactants.count(name)) for name in names]
        return change

    start = [species.amount for species in network.species.values()]
    return dict(zip(names, solve_ivp(derivative, (0, seconds), start, rtol=1e-9, atol=1e-9).y[:, -1], strict=True))


def assert_follows_file(model, network, scale, reference=None):
    found, expected = pl.analysis.rate_equations(model, network, ["2 s"])[0], file_solution(reference or network, 2)
    for name in model.molecules:
        assert float(found.sel(species=name)) == pytest.approx(scale * expected[name], rel=1e-5)


@pytest.mark.parametrize(("box", "scale"), [(1000, 1), (300, 0.1), (5000, 30)])
def test_counts_are_kept_at_any_size_and_scale(net, box, scale):
    model = pl.Model(pl.Box(box))
    model.add_network(net, D, scale=scale)
    assert list(model.molecules) == ["A_U", "B", "A_B", "Bx2", "A_P"]
    assert model.rates("A_U + B <-> A_B").on == pytest.approx(0.002e-9 * box**3 / scale)
    assert model.rates("B + B -> Bx2").on == pytest.approx(0.006e-9 * box**3 / scale)  # d[B]/dt = −k[B]²
    assert_follows_file(model, net, scale)


@pytest.mark.parametrize(
    ("law", "reactants", "products"),
    [
        ("A*A/100 - C", "AA", "C"),
        ("A*A/100 - A*B/50", "AA", "AB"),
        ("A*B/100 - C*C/50", "AB", "CC"),
        ("A*A/100 - A/2", "AA", "A"),
        ("A*A/100 - K", "AA", ""),
        ("A/10", "A", "BBBBC"),
    ],
)
@pytest.mark.filterwarnings("ignore:add_network")
def test_counts_are_kept_whatever_the_stoichiometry(tmp_path, law, reactants, products):
    network, model = read(tmp_path, sbml(law, reactants, products)), pl.Model(pl.Box(1000))
    model.add_network(network, D, scale=2)
    assert_follows_file(model, network, 2)


def test_sides_follow_from_the_places(receptors):
    model = cell()
    model.add_network(receptors, {"EC": D, "PM": "1 um^2/s", "L_R": "0.2 um^2/s"}, places=PLACES)
    binding, dimerization = "R@surface + L@out <-> L_R@surface", "L_R@surface + L_R@surface -> Lx2_Rx2@surface"
    assert list(model.reactions) == [binding, dimerization]
    assert model.rates(binding).on == pytest.approx(0.002)  # µm³/s is nm³/ns
    assert model.reactions[dimerization].spacing == pytest.approx(math.sqrt(6e6 / 100))
    assert [model.molecules[name].diffusion[0, 0] for name in ("L", "R", "L_R")] == pytest.approx([0.01, 0.001, 0.0002])
    assert_follows_file(model, receptors, 1)
    sim = pl.Simulation(model, dt="10 us", seed=1)
    assert len(sim.place(receptors)) == 400
    frame = sim.state
    found = set(zip(frame.species, frame.compartment, frame.on_surface, strict=True))
    assert found == {("L", "", False), ("R", "cell", True)}


@pytest.mark.parametrize(("ligand", "tag"), [("nucleus", "@in"), ("cell", "@out")])
def test_a_function_of_the_name_can_choose_places(receptors, ligand, tag):
    model = cell()
    with pytest.warns(
        pl.AccuracyWarning, match=r'"EC" at this scale is 2 \(in no stated unit.* 0\.[18][27]5 µm³ inside'
    ):
        model.add_network(
            receptors, D, places=lambda name: {"on": "nucleus"} if "R(" in name else {"inside": ligand}, scale=0.5
        )
    assert f"R@surface + L{tag} <-> L_R@surface" in model.reactions
    assert_follows_file(model, receptors, 0.5)


@pytest.mark.parametrize("places", [None, {"inside": "cell"}, {"on": "nucleus"}, {"inside": ["cell", "nucleus"]}])
def test_a_file_without_compartments_can_go_anywhere(net, places):
    model = cell()
    model.add_network(net, D, places=places)
    assert_follows_file(model, net, 1)


def test_a_stated_size_is_compared(tmp_path):
    network = read(tmp_path, sbml())
    pl.Model(pl.Box(500)).add_network(network, D, scale=1 / 8)
    with pytest.warns(pl.AccuracyWarning, match=r'"cell" at this scale is 1 µm³, but there are 0\.125 µm³'):
        pl.Model(pl.Box(500)).add_network(network, D)


def test_parameters_change_all_that_follows_from_them(tmp_path, net, receptors):
    model = pl.Model(pl.Box(1000))
    model.add_network(net, D, parameters={"kon": 0.005, "A0": 70})
    assert_follows_file(model, net, 1, read(tmp_path, NET.replace("0.002", "0.005").replace("2*100", "70")))
    model = cell(2000)
    model.add_network(receptors, D, places=PLACES, parameters={"size": 7})
    assert model.rates("R@surface + L@out <-> L_R@surface").on == pytest.approx(0.002)


def test_parameters_that_a_file_has_precomputed_are_reported(tmp_path):
    network = read(tmp_path, NET.replace("kon*3", "0.006").replace("end parameters", "5 idle 1\nend parameters"))
    with pytest.warns(pl.AccuracyWarning, match='stores "kdim" as numbers'):
        pl.Model(pl.Box(1000)).add_network(network, D, parameters={"kon": 1e-3})
    with pytest.raises(pl.ModelError, match='depends on "idle"'):
        pl.Model(pl.Box(1000)).add_network(network, D, parameters={"idle": 2})


def test_all_reactions_that_cannot_happen_are_listed(tmp_path):
    def edit(model):
        add_reaction(model, "split", "A", "A", "BC")
        add_reaction(model, "far", "A*B", "AB", "A")
        add_reaction(model, "beside", "E*B", "EB", "E")
        add_reaction(model, "still", "A*A", "AA", "")

    model = cell()
    places = {"A": {"inside": "cell"}, "B": {"inside": "nucleus"}, "C": {"inside": "nucleus"}, "E": {"on": "cell"}}
    with pytest.raises(pl.ModelError) as error:
        model.add_network(read(tmp_path, sbml(edit=edit)), {"cell": D, "A": 0}, places=places)
    for part in [
        '"split": it takes molecules',
        '"far": it has reactants that cannot',
        '"beside": it happens on',
        "neither reactant moves",
    ]:
        assert part in str(error.value)
    assert not model.molecules


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"places": None}, 'where to put "EC", "PM"'),
        ({"places": {"EC": "cell", "PM": "cell"}}, "expected a place"),
        ({"places": PLACES | {"Cp": {"inside": "cell"}}}, 'Did you mean "CP"'),
        ({"places": PLACES | {"PM": {"on": "cel"}}}, 'Did you mean "cell"'),
        ({"places": PLACES | {"PM": {"on": pl.OUTSIDE}}}, "no membrane"),
        ({"diffusion": {"EC": D}}, 'no value for "R"'),
        ({"diffusion": "1 s"}, 'diffusion of "L"'),
        ({"scale": 0}, "scale"),
        ({"parameters": {"kof": 1}}, 'Did you mean "koff"'),
        ({"parameters": {"koff": "1 /s"}}, "plain number"),
        ({"parameters": {"koff": -1}}, "rate constant -1"),
        ({"network": "egfr.bngl"}, "pl.read_network"),
    ],
)
def test_bad_arguments_are_refused(receptors, options, message):
    with pytest.raises(pl.ModelError, match=message):
        cell().add_network(**{"network": receptors, "diffusion": D, "places": PLACES} | options)


def test_adding_again_and_replacing(tmp_path, net):
    model = pl.Model(pl.Box(1000))
    model.add_molecule("B", radius=2, diffusion=D, color="red")
    model.add_network(net, D)
    before = model.copy()
    model.add_network(read(tmp_path, NET), D)
    assert model == before
    shorter = read(tmp_path, NET.replace("6 4 0 2*koff #decay", ""))
    for network, options in [(net, {"scale": 2}), (net, {"diffusion": 1}), (shorter, {})]:
        with pytest.raises(pl.ModelError, match="replace=True"):
            model.add_network(network, **{"diffusion": D} | options)
    model.add_network(shorter, "5 um^2/s", scale=2, replace=True)
    assert (model.beads["B"].radius, model.molecules["B"].color) == (2, "#ff0000")
    assert model.molecules["B"].diffusion[0, 0] == pytest.approx(0.005)
    assert_follows_file(model, shorter, 2)
    with pytest.raises(pl.ModelError, match="not part of this model"):
        pl.Simulation(model, dt=1).place(net)


def test_placing_warns_of_rounding_and_refuses_what_cannot_be_right(net):
    model = cell()
    model.add_network(net, D, places={"inside": "cell"}, scale=0.009)
    sim = pl.Simulation(model, dt="10 us", seed=1)
    with pytest.warns(pl.AccuracyWarning, match=r'1\.8 "A_U" to 2, 1\.35 "B" to 1'):
        sim.place(net)
    with pytest.raises(pl.ModelError, match="leave out inside="):
        sim.place(net, inside="nucleus")
    model.add_network(net, D, scale=1e20, replace=True)
    with pytest.raises(pl.ModelError, match="smaller scale="):
        pl.Simulation(model, dt=1).place(net)
    model.add_network(net, D, places={"inside": "cell"}, replace=True)
    model.add_compartment("nucleus", pl.Mesh.cuboid(600), replace=True)
    with pytest.raises(pl.ModelError, match="compartments have changed"):
        pl.Simulation(model, dt=1).place(net)


def start(network, seed, scale=1, **options):
    model = pl.Model(pl.Box(1000))
    model.add_network(network, D, scale=scale)
    sim = pl.Simulation(model, dt="2 ms", seed=seed, **options)
    sim.place(network)
    sim.record(pl.observe.Groups(network.observables), every=50)
    sim.record(pl.observe.Counts(), every=50)
    return sim


def test_a_run_follows_the_file(net):
    runs = [start(net, seed, scale=5).run(time="2 s", progress=False) for seed in range(12)]
    expected = file_solution(net, 2)
    assert_mean([run["counts"][-1] for run in runs], [5 * expected[name] for name in runs[0].model.molecules])
    counts, groups = runs[0]["counts"], runs[0]["groups"]
    total = counts.sel(species=["B", "A_B", "Bx2", "Bx2"]).sum("species")
    assert groups.values.tolist() == [[each, 200, 0] for each in total.values]


def test_files_keep_the_network_and_resume_to_the_bit(tmp_path, net):
    whole = start(net, 1).run(200, progress=False)
    start(net, 1, output=tmp_path / "run.h5").run(100, progress=False)
    sim = pl.Simulation.resume(tmp_path / "run.h5")
    assert sim.run(100, progress=False)["groups"].equals(whole["groups"])
    assert pl.load(tmp_path / "run.h5").model == whole.model
    assert len(sim.place(read(tmp_path, NET))) == 350


def test_groups_average_and_check_their_species(net):
    sim = start(net, 1)
    sim.record(pl.observe.Groups({"third": {"B": 1 / 3}}, name="mean", average=True), every=50)
    sim.record(pl.observe.Counts(name="mean counts", average=True), every=50)
    results = sim.run(200, progress=False)
    assert results["mean"].values[:, 0] == pytest.approx(results["mean counts"].sel(species="B").values / 3)
    with pytest.raises(pl.ModelError, match=r'"x" counts "Bb".*Did you mean "B"'):
        sim.record(pl.observe.Groups({"x": {"Bb": 1}}, name="other"))
    for groups in ({}, {"x": "B"}, {"x": {"B": math.nan}}, ["B"]):
        with pytest.raises(pl.ModelError, match="Groups"):
            pl.observe.Groups(groups)


def test_a_sweep_notices_another_network(tmp_path, net):
    def experiment_with(network):
        def experiment(scale, seed, output):
            return start(network, seed, scale, output=output).run(50, progress=False)

        return experiment

    options = {"directory": tmp_path / "runs", "workers": 1, "progress": False}
    runs = pl.sweep(experiment_with(net), {"scale": [1, 2]}, **options)
    assert runs["groups"].sel(group="Source").isel(time=0).values.ravel().tolist() == [40, 80]
    with pytest.raises(pl.FileError, match="accept_changes"):
        pl.sweep(experiment_with(read(tmp_path, NET.replace("150", "151"))), {"scale": [1, 2]}, **options)


CYTOSOL, NUCLEUS, NUCLEAR_AREA, CELL_AREA = 1e9 - 500.0**3, 500.0**3, 6 * 500.0**2, 6e6
IN_CELL, IN_NUCLEUS, OUTSIDE = {"inside": "cell"}, {"inside": "nucleus"}, {"inside": pl.OUTSIDE}


def with_transport(tmp_path, first, second, law="A/2 - C/4", products="C", diffusion="100 um^2/s", scale=1):
    """Return a model and its network, in which A turns into C in another place."""
    network, model = read(tmp_path, sbml(law, "A", products)), cell()
    model.add_network(network, diffusion, places={"cell": first, "C": second}, scale=scale)
    return model, network


@pytest.mark.parametrize("scale", [1, 7])
@pytest.mark.parametrize(
    ("first", "second", "equation", "constants"),
    [
        (IN_CELL, IN_NUCLEUS, "A@out <-> C@in", (CYTOSOL / NUCLEAR_AREA / 2, NUCLEUS / NUCLEAR_AREA / 4)),
        (IN_CELL, OUTSIDE, "A@in <-> C@out", (CYTOSOL / CELL_AREA / 2, 4e9 / CELL_AREA / 4)),
        (IN_CELL, {"on": "cell"}, "A@in <-> C@surface", (CYTOSOL / CELL_AREA / 2, 1 / 4)),
        ({"on": "nucleus"}, IN_CELL, "C@out <-> A@surface", (CYTOSOL / NUCLEAR_AREA / 4, 1 / 2)),
    ],
)
def test_transport_becomes_a_boundary_reaction(tmp_path, first, second, equation, constants, scale):
    model, network = with_transport(tmp_path, first, second, scale=scale)
    assert list(model.reactions) == [equation]
    assert model.reactions[equation].macroscopic_rate == pytest.approx(np.array(constants) * 1e-9, rel=1e-6, abs=0)
    assert_follows_file(model, network, scale)


@pytest.mark.parametrize(
    ("first", "second", "options", "message"),
    [
        (OUTSIDE, IN_NUCLEUS, {}, "not the two sides of one membrane"),
        (OUTSIDE, {"inside": ["cell", "nucleus"]}, {}, "not the two sides of one membrane"),
        (OUTSIDE, {"on": "nucleus"}, {}, "not the volume on one of its sides"),
        (IN_CELL, IN_NUCLEUS, {"products": "CC"}, "takes one molecule and gives one"),
        (IN_CELL, IN_NUCLEUS, {"law": "A*B"}, "takes one molecule and gives one"),
        (IN_CELL, IN_NUCLEUS, {"diffusion": 0}, '"A" does not diffuse'),
    ],
)
def test_transport_without_one_membrane_to_cross_is_refused(tmp_path, first, second, options, message):
    with pytest.raises(pl.ModelError, match=message):
        with_transport(tmp_path, first, second, **{"law": "A"} | options)


def test_transport_that_diffusion_limits_warns(tmp_path):
    with pytest.warns(pl.AccuracyWarning, match='limits "A@out -> C@in"'):
        with_transport(tmp_path, IN_CELL, IN_NUCLEUS, law="100*A", diffusion="1 um^2/s")


def test_a_run_with_transport_follows_the_file(tmp_path):
    model, network = with_transport(tmp_path, IN_CELL, IN_NUCLEUS, diffusion=D, scale=20)
    sim = pl.Simulation(model, dt="1 ms", seed=1)
    sim.place(network)
    sim.run(time="1 s", progress=False)
    share = 2 / 3 * -math.expm1(-0.75)
    entered = sim.state.select("C")
    assert set(entered.compartment) == {"nucleus"}
    assert len(entered) == pytest.approx(2000 * share, abs=4 * math.sqrt(2000 * share * (1 - share)))
