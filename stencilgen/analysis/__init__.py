"""Numerical study of specs: a NumPy evaluator and Fourier symbols."""
