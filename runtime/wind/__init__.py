"""`stencilgen wind`: from a terrain file to a map of the steady, neutral wind, for one direction or several."""
