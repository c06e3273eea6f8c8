"""The responses that a problem minimises or limits, one file each. Their keys load no torch or SciPy."""

from pigp_geo.responses.protocol import Goal
from pigp_geo.responses.registry import KINDS, GoalKeys, goal_mistakes, limit_rows

__all__ = ["KINDS", "Goal", "GoalKeys", "goal_mistakes", "limit_rows"]
