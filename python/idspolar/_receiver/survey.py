"""A look at some samples for sync words, before the code is known."""

from idspolar._codec.code import Code
from idspolar._dsp.signals import Samples, without_bad_samples
from idspolar._receiver.framing import SURE_SCORE
from idspolar._receiver.front_end import FrontEnd
from idspolar._receiver.named.search import views_of
from idspolar._receiver.strangers import is_a_strangers
from idspolar._waveform.modulation import Modulation
from idspolar._waveform.named_code import NamedCode

HEARD_WINDOWS = 3
"""Noise hardly ever shows one signal in so many."""


def survey(
    samples: Samples, code: Code, modulation: Modulation, samples_per_symbol: float, is_sound: bool
) -> tuple[bool, list[tuple[int, bool]]]:
    """Whether a signal is heard; and the sample at each frame's start, and whether that is sure."""
    named = NamedCode(code, modulation)
    front_end = FrontEnd(named, samples_per_symbol, is_sound, reads_preambles=False)
    is_heard, starts = False, []
    for burst in front_end.bursts_in(without_bad_samples(samples)[0]):
        is_heard |= sum(each.is_heard for each in burst.detections) >= HEARD_WINDOWS
        views = views_of(burst, burst.start, burst.end, front_end.layout, modulation)
        for index, view in enumerate(views):
            found = [
                (round(each.sample_index), each.score > SURE_SCORE)
                for each in view.anchors()
                if each.is_a_likely_start
            ]
            starts += found
            if found or (index == 0 and is_a_strangers(burst, [modulation])):
                break
    return is_heard, sorted(starts)
