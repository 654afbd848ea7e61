"""The parts of Pfister and Tal's paper that a researcher may want to run alone."""

from idspolar._base.checks import Seed
from idspolar._codec.code import Code
from idspolar._model.channel import Channel, Trace
from idspolar._model.genie import PadLaw, PadLaws, Parses, pad_laws, parse_both_ways
from idspolar._model.lemma import Constants, constants

__all__ = ["Constants", "PadLaw", "PadLaws", "Parses", "constants", "pad_laws", "parse"]


def parse(code: Code, trace: Trace, rng: Seed = None, channel: Channel | None = None) -> Parses:
    """Parse one traced frame as the genie and as Aladdin, with coupled dithers and edge pads.

    `Decoder.decode_blocks` takes either list of blocks. `channel`, by default the code's own, is
    the one that the genie draws from when a run of ones comes out shorter than its window.
    """
    if not code.guards or not code.pad_laws:
        raise ValueError(f'{code} has no guard bands to parse; design it with guards="tuned"')
    return parse_both_ways(code.guards, code.pad_laws, channel or code.channel, trace, rng)
