"""Polar codes for channels with insertions, deletions and substitutions.

>>> import idspolar
>>> code = idspolar.load("medium-moderate")
>>> channel = idspolar.Channel(p_ins=0.01, p_del=0.01, p_sub=0.01)
>>> received = channel.transmit(code.encode(b"hello"), rng=1)
>>> idspolar.Decoder(code).decode(received).payload
b'hello'
"""

from idspolar import _core, paper, reference
from idspolar._channel import Channel, Trace
from idspolar._code import Code, load, presets
from idspolar._decoder import Decoder, DecodeResult
from idspolar._design.api import design
from idspolar._guards import PaperGuards
from idspolar._information import InformationRate, best_markov_source, information_rate
from idspolar._simulation import Counts, simulate
from idspolar._sources import HiddenMarkovSource, MarkovSource

__version__: str = _core.VERSION

__all__ = [
    "Channel",
    "Code",
    "Counts",
    "DecodeResult",
    "Decoder",
    "HiddenMarkovSource",
    "InformationRate",
    "MarkovSource",
    "PaperGuards",
    "Trace",
    "best_markov_source",
    "design",
    "information_rate",
    "load",
    "paper",
    "presets",
    "reference",
    "simulate",
]
