"""A flat part's edge: polygons, and the lines, arcs and splines fitted to them."""
