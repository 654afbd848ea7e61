"""Interpolation, pulses, spectral lines and trackers, which know nothing of bursts."""
