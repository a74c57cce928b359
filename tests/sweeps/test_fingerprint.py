import functools

import pytest

from pyrid_like.results.memory import MemoryStore
from pyrid_like.sweeps.fingerprint import fingerprint
from tests.results import made_up

CELL = """
import functools
import numpy as np
from pyrid_like.geometry.box import Box
from pyrid_like.geometry.mesh import Mesh
from pyrid_like.model.model import Model

STEPS, UNUSED = 100, 7
TABLE = {"x": np.arange(3000)}
model = Model(Box(50))
model.add_molecule("A", radius=1.5)
model.add_reaction("A -> 0", rate=0.25)
model.add_compartment("cell", Mesh.cuboid(20))

class Options:
    def width(self):
        return 11

options = Options()
options.depth = 12

def helper(n, scale=2):
    return helper(n - 1) if n in {"a", "b", "c"} else [STEPS * scale for _ in range(n)]

def make(offset):
    def run(seed, output, rate):
        if rate:
            seed += offset
            seed *= 3
        return np.sum(helper(seed)), TABLE, model, options
    return run

experiment = functools.partial(make(5), rate=0.5)
"""


def of(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return fingerprint(namespace["experiment"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("100, 7", "100, 8"),
        ("        if rate:", '        """What it does."""\n\n        # and why\n        if rate:'),
        ("np.sum(helper(seed))", "np.sum(\n    helper(seed),\n)"),
        ("import numpy as np", "np = __import__('numpy')"),
    ],
)
def test_what_cannot_change_the_results_does_not_count(old, new):
    assert old in CELL
    assert of(CELL.replace(old, new)) == of(CELL)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("100, 7", "101, 7"),
        ("np.arange(3000)", "np.arange(3000) * (np.arange(3000) != 1500)"),
        ("Box(50)", "Box(51)"),
        ("radius=1.5", "radius=1.6"),
        ("rate=0.25", "rate=0.26"),
        ("cuboid(20)", "cuboid(21)"),
        ("return 11", "return 13"),
        ("depth = 12", "depth = 13"),
        ("scale=2", "scale=3"),
        ("            seed *= 3", "        seed *= 3"),
        ("np.sum", "np.mean"),
        ("make(5)", "make(6)"),
        ("rate=0.5", "rate=0.6"),
    ],
)
def test_an_edit_of_the_code_or_its_data_counts(old, new):
    assert old in CELL
    assert of(CELL.replace(old, new)) != of(CELL)


@pytest.mark.parametrize(
    ("module", "value"),
    [
        ("types", "types.SimpleNamespace(rate={})"),
        ("argparse", "argparse.Namespace(rate={})"),
        ("types", "types.MappingProxyType(dict(rate={}))"),
        ("collections", "collections.deque([{}])"),
        ("fractions", "fractions.Fraction({}, 3)"),
        ("decimal", "decimal.Decimal({})"),
        ("math", "[None, math.sin, math.cos][{}]"),
        ("numpy", "[None, numpy.sin, numpy.cos][{}]"),
        ("numpy", "numpy.array([None, {}])"),
        ("numpy", "numpy.random.default_rng({})"),
        ("pandas", "pandas.DataFrame(dict(name=['a'], rate=[{}]))"),
        ("pandas", "pandas.Series([5], index=[{}])"),
        ("xarray", "xarray.DataArray([5], dict(x=[{}]))"),
        ("xarray", "xarray.Dataset(dict(rate={}))"),
        ("trimesh", "trimesh.creation.box([{}, 1, 1])"),
        ("pyrid_like as pl", "[None, pl.potentials.FENE, pl.potentials.HarmonicBond][{}]"),
        ("pyrid_like as pl", "pl.potentials.HarmonicRepulsion(k={})"),
        ("pyrid_like as pl", "pl.shapes.Sphere({})"),
        ("pyrid_like.results as results, tests.results.made_up as run", "results.Frame(run.CATALOG, run.frame({}))"),
    ],
)
def test_data_counts_in_whatever_it_is_kept(module, value):
    cell = f"import {module}\nDATA = {value}\ndef experiment(seed, output):\n    return DATA"
    assert of(cell.format(1)) == of(cell.format(1)) != of(cell.format(2))


def test_results_count_by_their_run():
    def with_results(seed, steps, model=made_up.MODEL):
        store = MemoryStore(made_up.CATALOG, seed, model)
        made_up.declare(store)
        made_up.record(store, steps)
        results = store.results()
        return [fingerprint(functools.partial(print, each)) for each in (results, results.trajectory)]

    assert with_results(1, [0, 1]) == with_results(1, [0, 1])
    for other in (with_results(2, [0, 1]), with_results(1, [0, 1, 2]), with_results(1, [0, 1], ({}, {}))):
        assert not set(other) & set(with_results(1, [0, 1]))
