"""Measures the speed of the model and of its generator. See docs/performance.md."""
