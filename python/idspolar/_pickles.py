"""Opens the pickles of earlier releases, which name each class by the module that held it then."""

import sys

from idspolar import _modem
from idspolar._analysis import information, simulation
from idspolar._codec import code, decoder
from idspolar._emulation import path
from idspolar._model import channel, genie, guards, lemma, sources
from idspolar._receiver import assembler


def register_old_module_names() -> None:
    for module in (channel, code, decoder, genie, guards, information, lemma, simulation, sources):
        sys.modules[f"idspolar._{module.__name__.rpartition('.')[2]}"] = module
    for name, module in (("api", _modem), ("path", path), ("receiver", assembler)):
        sys.modules[f"idspolar._modem.{name}"] = module
