"""From packets to complex samples and back, with no loops and nothing to tune."""
