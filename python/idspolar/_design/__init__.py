"""Code design: measure the stages, rank the indices, and choose how many carry data."""
