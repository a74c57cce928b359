"""Times and rate constants as text, in the units that biologists read."""

import math

_TIME_UNITS = (("s", 1e9), ("ms", 1e6), ("µs", 1e3))
PER_MOLAR_SECOND = 6.02214076e8  # in one nm³/ns


def format_time(time: float) -> str:
    """Return a time in ns as text such as "2 ms"."""
    if math.isinf(time):
        return "any"
    unit, size = next((each for each in _TIME_UNITS if time >= each[1]), ("ns", 1.0))
    return f"{time / size:.4g} {unit}"


RATE_UNITS = {
    "volume source": (1e18, "/µm³/s"),
    "surface source": (1e15, "/µm²/s"),
    "first order": (1e9, "/s"),
    "volume pair": (PER_MOLAR_SECOND, "/M/s"),
    "surface pair": (1e3, "µm²/s"),
    "boundary": (1e6, "µm/s"),
    "concentration": (1e15 / PER_MOLAR_SECOND, "µM"),
}


def format_rate_constant(constant: float, kind: str) -> str:
    """Return a rate constant in nm and ns as text such as "1e8 /M/s". `kind` is a key of `RATE_UNITS`."""
    factor, unit = RATE_UNITS[kind]
    return f"{constant * factor:.3g} {unit}".replace("e+0", "e").replace("e+", "e")
