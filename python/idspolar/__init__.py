"""Polar codes for channels with insertions, deletions and substitutions.

>>> import idspolar
>>> code = idspolar.load("medium-moderate")
>>> channel = idspolar.Channel(p_ins=0.01, p_del=0.01, p_sub=0.01)
>>> received = channel.transmit(code.encode(b"hello"), rng=1)
>>> idspolar.Decoder(code).decode(received).payload
b'hello'
"""

from idspolar import _core, _pickles, paper, reference
from idspolar._analysis.information import InformationRate, best_markov_source, information_rate
from idspolar._analysis.simulation import Counts, simulate
from idspolar._codec.code import Code, load, presets
from idspolar._codec.decoder import Decoder, DecodeResult
from idspolar._design.api import design
from idspolar._emulation.path import RadioPath
from idspolar._model.channel import Channel, Trace
from idspolar._model.guards import PaperGuards
from idspolar._model.sources import HiddenMarkovSource, MarkovSource
from idspolar._modem import Modem
from idspolar._receiver.assembler import Packet

_pickles.register_old_module_names()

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
    "Modem",
    "Packet",
    "PaperGuards",
    "RadioPath",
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
