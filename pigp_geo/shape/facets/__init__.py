"""Closed triangle surfaces: made from a level set, measured, edited and mended."""
