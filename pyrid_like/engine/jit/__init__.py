"""The compiler options, and every use of numba's private interface.

The engine is written against this small vocabulary, and numba compiles it:

- `schema` lays out a state as tables of rows, so that `molecule.position` reads one entry of one numpy column.
- `value` makes a small immutable struct, such as a vector.
- `kernel` marks a function whose annotations are its signature. `routine` marks one that is compiled and cached by
  itself, when it is first called, and that Python may call too.
"""

from pyrid_like.engine.jit.kernels import inlined, kernel, routine
from pyrid_like.engine.jit.layout import Row, Rows, Single, Slot, Table, f32, i32, schema, u8
from pyrid_like.engine.jit.primitives import (
    ask_python,
    bits_of,
    cycles,
    double_in_bulk,
    float_of,
    handle_of,
    invoke,
    lowest_bit,
    nearest_in_bulk,
    nearest_integer,
    nearest_low_bits,
    product,
    rint,
    scalar,
    signs_of,
    stack_doubles,
    stack_floats,
    stack_integers,
    wrapped_float,
    wrapped_sum,
    yield_core,
)
from pyrid_like.engine.jit.storage import Storage
from pyrid_like.engine.jit.tables import (
    alive,
    append,
    atomic_add,
    atomic_read,
    atomic_write,
    between,
    claim,
    prefetch,
    release,
    resize,
    swap,
)
from pyrid_like.engine.jit.values import value

__all__ = [
    "Row",
    "Rows",
    "Single",
    "Slot",
    "Storage",
    "Table",
    "alive",
    "append",
    "ask_python",
    "atomic_add",
    "atomic_read",
    "atomic_write",
    "between",
    "bits_of",
    "claim",
    "cycles",
    "double_in_bulk",
    "f32",
    "float_of",
    "handle_of",
    "i32",
    "inlined",
    "invoke",
    "kernel",
    "lowest_bit",
    "nearest_in_bulk",
    "nearest_integer",
    "nearest_low_bits",
    "prefetch",
    "product",
    "release",
    "resize",
    "rint",
    "routine",
    "scalar",
    "schema",
    "signs_of",
    "stack_doubles",
    "stack_floats",
    "stack_integers",
    "swap",
    "u8",
    "value",
    "wrapped_float",
    "wrapped_sum",
    "yield_core",
]
