"""One statement, minimise f subject to g <= 0, and the loop that both training and finishing run."""
