"""The design as a level set on a lattice finer than the grid."""
