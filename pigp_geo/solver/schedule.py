"""How the exponent, the projection, the volume and the learning rate move during training."""

from dataclasses import dataclass

from pigp_geo.solver.settings import Settings

SETTLED = 0.5  # the progress by which the exponent has risen, and from which beta does
OVERTIME = 0.3  # extra share of the epochs that a gray design may take
HARDENING = 0.1  # in overtime, beta doubles in this share of the epochs
WARM_UP, COOL_DOWN, LAST_RATE = 0.1, 0.4, 0.05
CLOSING, CLOSING_LAG = 0.95, 0.1  # near the end the displacement is held this much closer to balance


@dataclass(frozen=True)
class Stage:
    progress: float  # 0 to 1, and beyond in overtime
    power: float
    void_modulus: float
    linear_share: float
    beta: float
    excess: float  # the volume now over the final one
    rate: float
    lag: float
    learning: float = 0.3  # the multipliers' rate, and the penalty's exponent; higher ones ring
    steepness: float = 8.0


def stage_at(progress: float, step: float, settings: Settings, fraction: float) -> Stage:
    """`step` is one epoch's progress, and `fraction` the final volume fraction."""
    left = max(0.0, 1 - progress / settings.curriculum) if settings.curriculum else 0.0
    if settings.penalty_loss:
        excess = 1 + (settings.first_fraction / fraction - 1) * left
        rate = 0.75 ** min(4, int(5 * progress))
    else:
        excess = max(1, min(settings.excess, settings.first_fraction / fraction)) ** left
        rate = min((progress + step) / WARM_UP, 1, max(LAST_RATE, (1 - progress) / COOL_DOWN))
    power = settings.first_power + (settings.last_power - settings.first_power) * min(1, progress / SETTLED)
    beta = settings.first_beta * (settings.beta / settings.first_beta) ** min(
        1, max(0, progress - SETTLED) / (1 - SETTLED)
    )
    beta *= 2 ** (max(0, progress - 1) / HARDENING)
    lag = settings.lag * (CLOSING_LAG if progress > CLOSING else 1)
    return Stage(
        progress, power, settings.void_modulus, settings.linear_share, beta, excess, settings.rate * rate, lag
    )
