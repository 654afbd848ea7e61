"""A two-way link: KISS, channel access and retransmission. It has no I/O and no clock."""
