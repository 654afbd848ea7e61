"""The modes' link: packets as the bodies of frames, and back. It has no I/O and no clock."""
