"""How far diffusion holds back a reaction with a bare membrane, compared with a well-mixed volume."""

import math

NOTABLE_DELAY = 0.1


def diffusion_delay(constant: float, volume: float, area: float, diffusion: float) -> float:
    """Estimate the mean time to diffuse to a membrane, over the well-mixed time V/(κ·A) to react with it.

    The estimate is κ·L/D. Inside a sphere of radius R, the time is R²/15D, which gives L = 0.6·V/A. Around a small
    sphere it is V/(4π·D·R), which gives L = R. Any other shape takes the lesser of the two.
    """
    length = min(0.6 * volume / area, math.sqrt(area / (4 * math.pi)))
    return constant * length / diffusion if diffusion else math.inf
