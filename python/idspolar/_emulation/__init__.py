"""The radio path."""
