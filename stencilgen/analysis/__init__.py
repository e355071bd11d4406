"""Numerical study of specs: a NumPy evaluator, random cut meshes and Fourier symbols."""
