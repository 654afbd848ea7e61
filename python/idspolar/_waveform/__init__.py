"""What is sent: the layout of a burst, BPSK, QPSK, GFSK and sound."""
