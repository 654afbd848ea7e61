"""The live Qt demos. They are apart from gnuradio.idspolar so that only they need Qt."""

from gnuradio.idspolar.live._picture_demo import picture_demo
from gnuradio.idspolar.live._radio_demo import radio_demo

__all__ = ["picture_demo", "radio_demo"]
