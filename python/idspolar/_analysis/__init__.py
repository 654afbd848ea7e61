"""Measurements: information rates, frame error rates and their plots."""
