"""A named code's burst through the equaliser. It has no pilots, so all hangs on its preamble."""

import math
from collections.abc import Iterator

import numpy as np

from idspolar._codec.code import native_code
from idspolar._receiver.burst import Burst
from idspolar._receiver.effort import Allowance
from idspolar._receiver.equaliser.passes import Earlier, EchoedFrame, Need
from idspolar._receiver.frame import Frame
from idspolar._receiver.framing import Marks
from idspolar._receiver.layout import Layout
from idspolar._receiver.measurement import with_echoes
from idspolar._receiver.modes.words import Preamble
from idspolar._receiver.named.ladder import Ladder
from idspolar._waveform.named_code import NamedCode
from idspolar._waveform.training import PREAMBLE_TRAINING, SYNC

OVER_SHANNON_DB = 2


def _need(named: NamedCode) -> Need:
    rate, bits = named.code.rate, named.modulation.bits_per_symbol
    return Need(rate, 10 * math.log10(bits * (4**rate - 1) / 2) + OVER_SHANNON_DB)


def equalised_frames(
    burst: Burst,
    preamble: Preamble,
    earlier: Earlier,
    named: NamedCode,
    allowance: Allowance,
) -> Iterator[Frame]:
    """Those that decode, from the preamble on for as long as the signal is heard."""
    modulation, sps = named.modulation, burst.grid.samples_per_symbol
    layout, bits = Layout.of(named.code, modulation), modulation.bits_per_symbol
    if preamble.variant.modulation is not modulation:
        return
    heard = (burst.heard_until(preamble.sample_index) - preamble.sample_index) / sps
    frames = max(1, round((heard - 2 * layout.training) / (layout.sync + layout.frame)))
    signs = np.zeros((2 * layout.training + frames * (layout.sync + layout.frame), bits), "f4")
    signs[: layout.training + layout.sync] = np.concatenate([PREAMBLE_TRAINING, SYNC]).reshape(
        -1, bits
    )
    attempts = allowance.for_a_frame(native_code(named.code))
    passes = EchoedFrame(burst, preamble, signs, _need(named), attempts).passes(earlier)
    if not (best := max(passes, key=lambda each: each.information, default=None)):
        return
    marks, ladder = Marks(best.symbols, layout), Ladder(allowance, named, layout, sps)
    anchors = [each for each in marks.anchors() if each.is_a_likely_start]
    for anchor in sorted(anchors, key=lambda each: each.sample_index)[:frames]:
        if (frame := ladder.climb(anchor, [marks], None)) and frame.result:
            measurement = with_echoes(frame.measurement, best)
            yield frame._replace(measurement=measurement, response=best.response)
