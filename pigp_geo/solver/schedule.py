"""How the exponent, the projection, the volume and the learning rate move during training."""

from dataclasses import dataclass

from pigp_geo.solver.settings import Settings
from pigp_geo.solver.stiffness import POWER

FIRST_FRACTION = 0.6  # the paper's psi_0, and the most that the fast method starts from
OVERTIME = 0.3  # extra share of the epochs that a gray design may take
HARDENING = 0.1  # in overtime, beta doubles in this share of the epochs
WARM_UP, COOL_DOWN, LAST_RATE = 0.1, 0.4, 0.05
CLOSING, CLOSING_LAG = 0.95, 0.1  # near the end the displacement is held this much closer to balance


@dataclass(frozen=True)
class Stage:
    progress: float  # 0 to 1, and beyond in overtime
    power: float
    beta: float
    excess: float  # the volume now over the final one
    rate: float
    lag: float


def stage_at(progress: float, step: float, settings: Settings, fraction: float) -> Stage:
    """`step` is one epoch's progress, and `fraction` the final volume fraction."""
    left = max(0.0, 1 - progress / settings.curriculum) if settings.curriculum else 0.0
    if settings.penalty_loss:
        excess = 1 + (FIRST_FRACTION / fraction - 1) * left
        rate = 0.75 ** min(4, int(5 * progress))
    else:
        excess = max(1, min(settings.excess, FIRST_FRACTION / fraction)) ** left
        rate = min((progress + step) / WARM_UP, 1, max(LAST_RATE, (1 - progress) / COOL_DOWN))
    power = settings.first_power + (POWER - settings.first_power) * min(1, 2 * progress)
    beta = settings.first_beta * (settings.beta / settings.first_beta) ** min(1, max(0, 2 * progress - 1))
    beta *= 2 ** (max(0, progress - 1) / HARDENING)
    lag = settings.lag * (CLOSING_LAG if progress > CLOSING else 1)
    return Stage(progress, power, beta, excess, settings.rate * rate, lag)
