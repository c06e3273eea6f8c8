"""From the network's last output to the density at the sites, and the compliance gradient back.

mean = sigmoid(scale * output + shift);  level = rules(posterior);  rho = project(level)
"""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor

from pigp_geo.fe.equilibrium import TINY
from pigp_geo.fe.inner import dot
from pigp_geo.fields.projection import project_with_slope
from pigp_geo.rules.level_map import LevelMap
from pigp_geo.solver.collocation import Collocation
from pigp_geo.solver.schedule import Stage
from pigp_geo.solver.settings import Settings

SHIFT_STEP = 0.2  # the most that the logit's shift moves in an epoch


@dataclass(frozen=True, eq=False)
class Density:
    level: Tensor  # (n_sites,)
    rho: Tensor
    young: Tensor  # the modulus times the site's weight
    d_young: Tensor  # by rho
    volume: Tensor  # scalar
    backward: Callable[[Tensor], Tensor]  # from a gradient by rho to one by the network's output


def evaluate_density(
    output: Tensor,
    shift: Tensor,
    target: float,
    grid: Collocation,
    level_map: LevelMap,
    stage: Stage,
    settings: Settings,
) -> Density:
    """Unless the loss has a volume penalty, one Newton step on `shift`, in place, holds `target`."""
    mean = torch.add(shift, output, alpha=settings.logit_scale).sigmoid_()
    d_mean = torch.addcmul(mean, mean, mean, value=-1)
    pair = grid.level(torch.stack([mean, d_mean]))
    pair[0] += grid.level_offset
    (level, by_shift), through_rules = level_map(pair, stage.progress) if level_map else (pair, None)
    rho, slope = project_with_slope(level, stage.beta)
    if not settings.penalty_loss:
        response = dot(slope * by_shift, grid.volume).clamp_min_(TINY)
        step = ((target - dot(rho, grid.volume)) / response).clamp_(-SHIFT_STEP, SHIFT_STEP)
        shift += step
        level = torch.addcmul(level, by_shift, step)
        rho, slope = project_with_slope(level, stage.beta)
    lower = rho.square() if stage.power == 3 else rho.clamp_min(1e-12).log_().mul_(stage.power - 1).exp_()
    lower.mul_(grid.weight).mul_(1 - stage.void_modulus)

    def backward(gradient: Tensor) -> Tensor:
        if settings.damped:
            # The optimum, where every gray site gains alike, stays put; a snapped member's spike does not.
            gradient = (gradient * grid.volume).abs_().sqrt_().copysign_(gradient)
            gradient /= dot(gradient.abs(), rho).clamp_min_(TINY)
        for penalty in level_map.penalties:
            gradient = torch.add(gradient, penalty(rho, stage.progress)[1], alpha=1 / target)
        if not settings.penalty_loss:  # the shift answers any change of volume
            moved = slope * by_shift
            price = dot(gradient, moved) / dot(grid.volume, moved).clamp_min_(TINY)
            gradient = torch.addcmul(gradient, grid.volume, price, value=-1)
        gradient = gradient * slope
        gradient = through_rules(gradient) if through_rules else gradient
        return grid.level.transposed(gradient).mul_(d_mean).mul_(settings.logit_scale)

    young = (lower * rho).add_(grid.weight, alpha=stage.void_modulus)
    d_young = lower.mul_(stage.power)
    if stage.linear_share:
        young.lerp_(rho * grid.weight, stage.linear_share)
        d_young.lerp_(grid.weight, stage.linear_share)
    return Density(level, rho, young, d_young, dot(rho, grid.volume), backward)
