"""The linear system on the grid: its solves, its adjoints, and the maps between nodes and cells."""
