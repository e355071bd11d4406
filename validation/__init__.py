"""Experiments that set the model beside theory, other models and published figures: `python -m validation`."""
