"""The live Qt demo. It is apart from gnuradio.idspolar so that only it needs Qt."""

from gnuradio.idspolar.live._flow import picture_demo

__all__ = ["picture_demo"]
