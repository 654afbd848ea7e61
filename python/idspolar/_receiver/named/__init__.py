"""The stages for the frames of a code that both ends were given."""
