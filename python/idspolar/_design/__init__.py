"""Code design: measure the phases, rank the indices, and choose how many carry data."""
