"""How far anything may reach in a periodic box."""

import math

from pyrid_like.errors import ModelError
from pyrid_like.geometry.box import Box


def require_short(box: Box, length: float, what: str) -> None:
    """Refuse a length over half the shortest periodic edge, at which a bead would meet two images of another."""
    longest = float(box.size[box.periodic].min(initial=math.inf)) / 2
    if length > longest:
        raise ModelError(
            f"{what} of {length:g} nm, which is over half the periodic box ({longest:g} nm). "
            f"Shorten it, or make the box at least {2 * length:g} nm wide."
        )
