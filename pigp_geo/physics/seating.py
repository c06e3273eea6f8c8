"""How a search for the places where a part lifts off its seats goes on, on the grid and in `verify`.

Each solve opens only the springs that pull, so a stiff seat peels off by about the part's thickness at a
time. A soft one is felt from further away. So a search that crawls starts again soft, and hardens.
"""

MOST_SOLVES = 60
PATIENCE, CRAWLING = 4, 0.5  # after so many solves, a change that is over this share of the last one crawls
SOFTEST, HARDENING = 1e-7, 4.0


class Seating:
    """`firmness` is the factor on the closed springs, for the next solve."""

    def __init__(self, tolerance: float) -> None:
        self.firmness, self._tolerance, self._changes = 1.0, tolerance, list[float]()

    def is_over(self, change: float) -> bool:
        """Take the share of the seats' force that the last solve left on the wrong side."""
        if self.firmness == 1 and change <= self._tolerance:
            return True
        self._changes.append(change)
        crawls = len(self._changes) == PATIENCE and change > CRAWLING * self._changes[-2]
        self.firmness = SOFTEST if crawls else min(1.0, HARDENING * self.firmness)
        return False
