import functools
import itertools
import linecache
import runpy
import subprocess
import sys

import pytest

import pyrid_like as pl
from pyrid_like.model import spec
from pyrid_like.model.reactions.reaction import Reaction
from pyrid_like.results.catalog import Catalog, FrameData
from pyrid_like.results.storage.memory_store import MemoryStore
from pyrid_like.sweeps.fingerprint.digest import fingerprint, is_same_experiment
from pyrid_like.sweeps.fingerprint.release_1_0 import legacy_fingerprint
from tests.results import synthetic
from tests.sweeps.later_release import add_optional_field, renamed

CELL = """
import functools
import numpy as np
from pyrid_like.geometry.box import Box
from pyrid_like.geometry.mesh.mesh import Mesh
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
    """The fingerprint of an experiment that has no source."""
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return fingerprint(namespace["experiment"])


@pytest.fixture
def of_file(tmp_path):
    paths = (tmp_path / f"script_{number}.py" for number in itertools.count())

    def of_file(source):
        path = next(paths)
        path.write_text(source, encoding="utf-8")
        return fingerprint(runpy.run_path(str(path), run_name="__main__")["experiment"])

    return of_file


@pytest.fixture
def of_cell(tmp_path, monkeypatch):
    interactiveshell = pytest.importorskip("IPython.core.interactiveshell")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # the shell replaces it
    for name in ("builtins.__IPYTHON__", "builtins.display", "sys.ps1", "sys.ps2", "sys.ps3"):  # and it sets these
        monkeypatch.setattr(name, None, raising=False)
    shell = interactiveshell.InteractiveShell()

    def of_cell(source):
        shell.run_cell("%colors nocolor\n" + source).raise_error()
        return fingerprint(shell.user_ns["experiment"])

    return of_cell


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("100, 7", "100, 8"),
        ("        if rate:", '        """What it does."""\n\n        # and why\n        if rate:'),
        ("def helper(n, scale=2):", "def helper(n: int, scale: float = 2) -> list:"),
        ("np.sum(helper(seed))", "np.sum(\n    helper(seed),\n)"),
        ("import numpy as np", "np = __import__('numpy')"),
    ],
)
@pytest.mark.parametrize("origin", ["of_file", "of_cell"])
def test_the_fingerprint_ignores_comments_layout_and_unused_variables(old, new, origin, request):
    of_source = request.getfixturevalue(origin)
    assert old in CELL
    assert is_same_experiment(of_source(CELL.replace(old, new)), of_source(CELL))


def test_an_experiment_is_recognized_with_and_without_its_source(of_file, of_cell):
    assert is_same_experiment(of_file(CELL), of("# a comment\n" + CELL))
    assert is_same_experiment(of_file(CELL), of_cell(CELL))


def test_the_fingerprint_does_not_depend_on_the_hash_seed(monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", "1")
    script = f"from pyrid_like.sweeps.fingerprint.digest import fingerprint\n{CELL}\nprint(fingerprint(experiment))"
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert is_same_experiment(printed.strip(), of(CELL))


def test_the_source_of_a_file_edited_after_its_import_is_ignored(tmp_path, of_file):
    old, new = (f"def experiment(seed, output):\n    return {steps}\n" for steps in (1, 2))
    path = tmp_path / "edited.py"
    path.write_text(old)
    experiment = runpy.run_path(str(path), run_name="__main__")["experiment"]
    path.write_text(new)
    linecache.clearcache()
    assert is_same_experiment(fingerprint(experiment), of_file(old))
    assert not is_same_experiment(fingerprint(experiment), of_file(new))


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
def test_editing_code_or_data_changes_the_fingerprint(old, new, of_file):
    assert old in CELL
    assert not is_same_experiment(of_file(CELL.replace(old, new)), of_file(CELL))


RETURN = "def experiment(seed, output):\n    return "
USE_F = f"\n{RETURN}f"
TOPOLOGY_REACTION = """
f = pl.Model(pl.Box(9))
f.add_topology("t")
f.add_topology_reaction("t", 1, lambda view, rng: @, name="r")"""


@pytest.mark.parametrize(
    ("template", "first", "second"),
    [
        (RETURN + "dict(@)", "a=1, b=2", "b=1, a=2"),
        (RETURN + "dict(a=1, b=2), dict(b=1, a=2), dict(@)", "a=1, b=2", "b=1, a=2"),
        (RETURN + "seed[@]", "1:3", "1:4"),
        (RETURN + "@", "1", "1.0"),
        (RETURN + "@", "0.0", "-0.0"),
        (RETURN + "f'{seed@}'", "!r", "!s"),
        (RETURN + "['@' for _ in seed]", "A", "B"),
        ("def f(@): return a - b" + USE_F, "a, b", "b, a"),
        ("def f():\n try:\n  g()\n@\n except E: pass" + USE_F, "  h()", " except F: h()"),
        ("f = [lambda: 1, lambda: 2][@]" + USE_F, "0", "1"),
        ("def g(): 1\ndef h(): 2\nf = [[[g]], [h], @]" + USE_F, "g", "h"),
        ("K = @\ndef f():\n class C:\n  k = K" + USE_F, "1", "2"),
        ("def f(): return f.k\nf.k = @" + USE_F, "1", "2"),
        ("f = functools.cache(lambda: @)" + USE_F, "1", "2"),
        ("f = np.vectorize(lambda x: @)" + USE_F, "1", "2"),
        ("import numba\nf = numba.njit(lambda: @)" + USE_F, "1", "2"),
        ("class f:\n k = property(lambda self: @)" + USE_F, "1", "2"),
        ("class f:\n k = staticmethod(lambda: @)" + USE_F, "1", "2"),
        ("class f:\n k = classmethod(lambda cls: @)" + USE_F, "1", "2"),
        ("class f:\n _k = @" + USE_F, "1", "2"),
        ("class B:\n k = @\nclass f(B): pass" + USE_F, "1", "2"),
        ("class C:\n __slots__ = ['k']\nf = C()\nf.k = @" + USE_F, "1", "2"),
        ("import enum\nclass E(enum.Enum):\n A = 1\n B = 2\nf = E.@" + USE_F, "A", "B"),
        ("import collections\nf = collections.namedtuple('P', '@')(1, 2)" + USE_F, "a b", "b a"),
        ("import collections\nf = collections.defaultdict(lambda: @)" + USE_F, "1", "2"),
        ("import @ as f" + USE_F, "math", "cmath"),
        ("f = slice(@)" + USE_F, "1", "2"),
        ("f = np.zeros(3, @)" + USE_F, "int", "float"),
        ("f = np.ma.array([1, 1], mask=@)" + USE_F, "[0, 1]", "[1, 0]"),
        ("f = pl.potentials.CustomExternal(lambda x: @)" + USE_F, "1", "2"),
        ("f = pl.potentials.@(pl.shapes.Sphere(1), 1)" + USE_F, "Confine", "Exclude"),
        (TOPOLOGY_REACTION + USE_F, "1", "2"),
    ],
)
def test_edits_are_detected_with_and_without_source(template, first, second, of_file):
    header = "import functools\nimport numpy as np\nimport pyrid_like as pl\n"
    original, edited = (header + template.replace("@", text) for text in (first, second))
    assert is_same_experiment(of(original), of_file(original))
    assert not is_same_experiment(of(original), of(edited))
    assert not is_same_experiment(of_file(original), of_file(edited))


def test_edits_are_detected_after_exec_without_a_module_name():
    def with_value(value):
        namespace = {}
        exec(f"class C:\n k = {value}\ndef f(): return C.k{USE_F}", namespace)
        return fingerprint(namespace["experiment"])

    assert with_value(1) == with_value(1) != with_value(2)


def test_the_fingerprint_ignores_a_global_variable_named_like_an_attribute():
    assert of(f"run = 1\n{RETURN}seed.run()") == of(f"run = 2\n{RETURN}seed.run()")


def test_functions_that_are_reached_along_many_paths_are_read_once():
    layers = "".join(f"def f{n}(): return g{n}, f{n + 1}\ndef g{n}(): return f{n + 1}\n" for n in range(40))
    assert of(f"{layers}f40 = 1\n{RETURN}f0") != of(f"{layers}f40 = 2\n{RETURN}f0")


def test_the_fingerprint_ignores_internal_names_and_new_optional_fields(monkeypatch):
    model = pl.Model(pl.Box(20))
    model.add_molecule("A", radius=1)
    model.add_pair_potential("A", "A", potential := pl.potentials.HarmonicRepulsion(k=1))
    model.add_reaction("A -> 0", rate=1)
    frame = pl.Frame(synthetic.CATALOG, synthetic.frame(1))
    experiment = functools.partial(print, model, potential, model.reactions, frame, frame.beads)
    before = fingerprint(experiment)
    for cls in (spec.Declarations, spec.Bead, Reaction, type(potential), FrameData):
        add_optional_field(monkeypatch, cls)
    with renamed(spec.Declarations, spec.Term, Reaction, Catalog, FrameData, type(frame.beads)):
        assert fingerprint(experiment) == before
    before = fingerprint(functools.partial(print, model))
    monkeypatch.setattr(spec.Bead, "added", 2.5)
    assert not is_same_experiment(fingerprint(functools.partial(print, model)), before)


def test_the_source_digest_is_the_same_in_every_release_and_on_every_python(of_file):
    """The digest is part of the directory format: if it changes, users' finished sweeps are refused."""
    source = CELL.replace("radius=1.5", "radius=1.5, diffusion=0.25, rotational_diffusion=0.125")
    assert of_file(source).split(":")[1] == "0f48d6e8bb048d9d"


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
        ("pyrid_like.results as results, tests.results.synthetic as run", "results.Frame(run.CATALOG, run.frame({}))"),
    ],
)
def test_changed_data_is_detected_in_every_supported_container(module, value):
    cell = f"import {module}\nDATA = {value}\ndef experiment(seed, output):\n    return DATA"
    assert of(cell.format(1)) == of(cell.format(1)) != of(cell.format(2))


def test_every_number_of_a_fence_a_clamp_and_a_local_coefficient_counts():
    def digests(method=None, *arguments, **options):
        model = pl.Model(pl.Box(50))
        model.add_molecule("A", radius=1)
        model.add_compartment("cell", pl.Mesh.cylinder(10, 20))
        if method:
            getattr(model, method)(*arguments, **options)
        experiment = functools.partial(print, model)
        return [*fingerprint(experiment).split(":")[1:], legacy_fingerprint(experiment)]

    variants = [digests(), digests("set_diffusion", "A", 1, inside="cell")]
    for region, value in itertools.product(("top", "bottom"), (1, 2)):
        variants += [digests("add_fence", "A", region=region, permeability=each) for each in ((0, value), (value, 0))]
        variants += [digests("set_diffusion", "A", value, region=region)]
        variants += [digests("add_clamp", "A@in", value, region=region, name="r")]
        variants += [digests("add_reaction", "A@in <-> 0", rate=(1, value), region=region, name="r")]
    assert all(len(set(kind)) == len(variants) for kind in zip(*variants, strict=True))


def test_results_are_fingerprinted_by_seed_model_and_length():
    def with_results(seed, steps, model=synthetic.MODEL):
        store = MemoryStore(synthetic.CATALOG, seed, model)
        synthetic.declare(store)
        synthetic.record(store, steps)
        results = store.results()
        return [fingerprint(functools.partial(print, each)) for each in (results, results.trajectory)]

    assert with_results(1, [0, 1]) == with_results(1, [0, 1])
    for other in (with_results(2, [0, 1]), with_results(1, [0, 1, 2]), with_results(1, [0, 1], ({}, {}))):
        assert not set(other) & set(with_results(1, [0, 1]))
