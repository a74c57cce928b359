"""Compiled code is reused by other processes, and never after anything that it was made from has changed."""

import os
import subprocess
import sys

import pytest

CALLEE = """
from pyrid_like.engine.jit import kernel
from constants import FACTOR

@kernel
def scaled(number: int) -> int:
    return number * FACTOR + {offset}
"""
CALLER = """
import sys
from callee import scaled
from pyrid_like.engine.jit import Row, Storage, Table, append, cache, routine, schema

class Item(Row):
    {fields}

@schema
class Shelf:
    items: Table[Item]

@routine
def compute(shelf: Shelf, number: int) -> int:
    append(shelf.items).number = scaled(number)
    return shelf.items[{row}].number

shelf = Storage(Shelf)
print(compute(shelf, 10), shelf.items.number[0], len(cache.compiled))
"""


@pytest.fixture
def launch(tmp_path):
    def start(factor=2, offset=0, fields="number: int", row=0, cache=tmp_path / "cache", **environment):
        (tmp_path / "constants.py").write_text(f"FACTOR = {factor}")
        (tmp_path / "callee.py").write_text(CALLEE.format(offset=offset))
        (tmp_path / "caller.py").write_text(CALLER.format(fields=fields, row=row))
        environment = os.environ | {"PYRID_LIKE_CACHE": str(cache)} | environment
        command = [sys.executable, "-B", tmp_path / "caller.py"]
        return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)

    return start


def outcome(process):
    return process.communicate()[0].splitlines()[-1]


def test_code_is_reused_until_a_callee_a_constant_or_the_layout_changes(launch):
    assert outcome(launch()) == "20 20 1"
    assert outcome(launch()) == "20 20 0"
    assert outcome(launch(offset=1)) == "21 21 1"
    assert outcome(launch(factor=3)) == "30 30 1"
    assert outcome(launch(fields="other: float; number: int")) == "20 20 1"


def test_a_damaged_or_unwritable_cache_only_costs_time(launch, tmp_path):
    outcome(launch())
    (entry,) = (tmp_path / "cache").iterdir()
    entry.write_bytes(entry.read_bytes()[:-100])
    assert outcome(launch()) == "20 20 1"
    assert outcome(launch(cache=entry / "below a file")) == "20 20 1"


def test_two_processes_may_fill_the_cache_at_once(launch):
    first = launch()
    second = subprocess.Popen(first.args, env=os.environ | {"PYRID_LIKE_CACHE": str(first.args[-1].parent / "cache")})
    assert outcome(first).startswith("20 20")
    assert second.wait() == 0
    assert outcome(launch()) == "20 20 0"


def test_bounds_checks_name_the_column(launch):
    assert outcome(launch(row=1, NUMBA_BOUNDSCHECK="1")) == "IndexError: a kernel reached beyond items.number"


def test_numbas_switches_are_ignored_or_refused_by_name(launch):
    assert "Unset NUMBA_DISABLE_JIT" in outcome(launch(NUMBA_DISABLE_JIT="1"))
    assert outcome(launch(NUMBA_OPT="0", NUMBA_DEBUGINFO="1")) == "20 20 1"


def test_every_routine_of_the_engine_has_the_same_key_in_every_process():
    """An address in a key would compile that routine again at each start."""
    script = """
import pyrid_like
from pyrid_like.engine.jit import cache, linking
for entry in linking._ENTRIES.values():
    print(entry.symbol, cache.key_of(entry.routine))
"""
    first, second = (subprocess.check_output([sys.executable, "-c", script], text=True).splitlines() for _ in range(2))
    assert len(first) > 50
    assert set(first) == set(second)
