"""Displacement and density as Gaussian-process posteriors over one shared mean network."""
