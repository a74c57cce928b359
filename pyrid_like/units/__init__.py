"""Physical values on their way in, as arguments, and on their way out, in the units that people publish.

Inside the package, numbers are plain: nm, ns, kJ/mol, K and radians. A mole is Avogadro's number of things, so "10 uM"
is a count per volume and "1 bar" an energy per mole and volume. "kT" is the model's thermal energy.
"""

from pyrid_like.errors import shown
from pyrid_like.units.arguments import Thermal, array, deferred, flag, frozen, integer, moment, number
from pyrid_like.units.constants import AVOGADRO, GAS_CONSTANT, MILLIPASCAL_SECOND
from pyrid_like.units.converting import convert
from pyrid_like.units.quantities import is_quantity

__all__ = [
    "AVOGADRO",
    "GAS_CONSTANT",
    "MILLIPASCAL_SECOND",
    "Thermal",
    "array",
    "convert",
    "deferred",
    "flag",
    "frozen",
    "integer",
    "is_quantity",
    "moment",
    "number",
    "shown",
]
