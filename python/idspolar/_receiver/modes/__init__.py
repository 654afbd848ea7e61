"""The stages for frames that name their own mode."""
