"""Simulated radios and sound cards, on which the examples run unchanged."""
