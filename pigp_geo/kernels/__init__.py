"""Linear operators with two back ends: torch on any device, and compiled kernels on the CPU."""
