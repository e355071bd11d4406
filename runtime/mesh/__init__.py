"""Cube tree, cut cells and storage. Triples here are in array order: z, y, x."""
