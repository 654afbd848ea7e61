"""Opens pickles of version 1.0.0, which name each class by the module that held it then."""

import sys

from idspolar._analysis import information, simulation
from idspolar._codec import code, decoder
from idspolar._model import channel, genie, guards, lemma, sources


def register_old_module_names() -> None:
    for module in (channel, code, decoder, genie, guards, information, lemma, simulation, sources):
        sys.modules[f"idspolar._{module.__name__.rpartition('.')[2]}"] = module
