"""A file as packets, and back."""
