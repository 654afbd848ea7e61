"""Codes and the fast decoder, over the compiled core."""
