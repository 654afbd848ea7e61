"""The equaliser, which learns a frame's channel from its known symbols and then from all."""
