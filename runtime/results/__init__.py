"""Bring results from the device to the files, a slab at a time."""
