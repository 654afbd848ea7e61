"""From a Burst to its modes' frames. It depends on nothing else, so any thread may do it.

Most come with their preamble. In the rest of a signal this looks for weaker training than the
finder can, and then for mode words and pilots among synchronised symbols.
"""

import itertools
import math
import statistics
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from idspolar._dsp.signals import Samples, cubic, local_levels, powers
from idspolar._receiver.acquisition import acquisitions
from idspolar._receiver.burst import Burst, Carrier
from idspolar._receiver.ladder import Frame
from idspolar._receiver.layout import EDGE, Layout
from idspolar._receiver.modes.ladder import LEAST_SYMBOLS, DecoderFor, climb, views_of
from idspolar._receiver.modes.naming import MOST_CUT_OFF, named_by_pilots
from idspolar._receiver.modes.words import (
    VARIANTS,
    Preamble,
    Variant,
    read_preamble,
    training_points,
)
from idspolar._receiver.strangers import is_a_strangers
from idspolar._waveform.mode_burst import (
    PREAMBLE_BITS,
    FrameLayout,
)
from idspolar._waveform.modulations import MODULATIONS
from idspolar._waveform.training import TRAINING_BITS

# In symbols.
SCAN = 2560
NAMING_REACH, NAMING_SPAN = 1400, 3072
"""How late after a signal's onset a frame may start, and how much is synchronised to name it."""
CARRIER_REACH = 0.14
"""From the detector's, in cycles a symbol."""
TRAINING_SCORE = 17
"""Random symbols reach a score s with probability e^-s, at each of some 10^5 tries in a scan."""
KNOWN_CARRIER_GAIN = 6
"""At the carrier that a line has shown, there are far fewer tries."""
LOUDER = 1.4
"""The level of steady noise hardly varies by so much."""


@cache
def _training_spectrum(variant: Variant, size: int) -> Samples:
    """At two samples a symbol."""
    stuffed = np.zeros(size, np.complex64)
    stuffed[: 2 * len(training_points(variant)) : 2] = training_points(variant)
    return fft.fft(stuffed).conj()


def _by_training(burst: Burst, start: float, end: float) -> list[Preamble]:
    """Correlates at every carrier. The earliest first."""
    sps, found, detections = burst.grid.samples_per_symbol, [], burst.detections_in(start, end)
    lines = [each.carrier for each in detections if each.is_exact]
    carrier = statistics.median(lines or [each.carrier for each in detections])
    for modulation, variants in itertools.groupby(VARIANTS, lambda each: each.modulation):
        baseband = burst.baseband(start, end, Carrier.steady(carrier), modulation)
        half, count = baseband.samples_per_symbol / 2, TRAINING_BITS // modulation.bits_per_symbol
        levelled = baseband.samples * (1 / local_levels(baseband.samples))
        halves = cubic(levelled, np.arange(0, len(levelled), half))
        size = 1 << (len(halves) + 2 * count).bit_length()
        step, reach = size // (4 * count), int(CARRIER_REACH * size / 2)
        reach -= reach % step
        spectrum = np.pad(fft.fft(halves, size), reach, "wrap")
        shifted = sliding_window_view(spectrum, size)[::step]
        # Data of one bit a symbol matches by chance up to twice as well as noise.
        realness = np.abs(fft.fft(np.square(halves), size)).max() / len(halves)
        for variant in variants:
            fits = powers(fft.ifft(shifted * _training_spectrum(variant, size), overwrite_x=True))
            unit = count * (1 + realness)
            if len(lines) > 1 and modulation.has_squared_line:
                fits[reach // step] += KNOWN_CARRIER_GAIN * unit
            scores = fits.max(axis=0)[: len(halves)] / unit
            while scores[index := int(scores.argmax())] > TRAINING_SCORE:
                sample_index = baseband.start + index * half * baseband.step
                found.append((scores[index], read_preamble(baseband, variant, sample_index)))
                scores[max(0, index - 2 * count) : index + 2 * count] = 0
    kept: list[Preamble] = []
    for _, each in sorted(found, key=lambda pair: -pair[0]):
        if all(abs(each.sample_index - other.sample_index) > EDGE * sps for other in kept):
            kept.append(each)
    return sorted(kept, key=lambda each: each.sample_index)


def _by_pilots(burst: Burst, start: float) -> Iterator[Preamble]:
    """For a frame whose training is cut off, faded, or smeared by its clock or carrier."""
    sps = burst.grid.samples_per_symbol
    if (end := min(start + NAMING_SPAN * sps, burst.end)) - start < LEAST_SYMBOLS * sps:
        return
    modulations, detections = [*MODULATIONS.values()], burst.detections_in(start, end)
    if len(detections) > 2 and all(each.is_exact for each in detections):
        modulations = [each for each in modulations if each.has_squared_line]
    guesses = [acquisitions(burst, start, end, each) for each in modulations]
    for synchronised in itertools.islice(zip(*guesses, strict=False), 2):
        for modulation, symbols in zip(modulations, synchronised, strict=True):
            for is_mirrored in [False, True][: modulation.bits_per_symbol]:
                upright = symbols.mirrored() if is_mirrored else symbols
                variant = Variant(modulation, is_mirrored)
                if preamble := named_by_pilots(upright, variant, sps, NAMING_REACH):
                    yield preamble


def _frame_after(burst: Burst, preamble: Preamble, decoder_for: DecoderFor) -> Frame | None:
    """The pilots, and then the CRC, settle a doubt about the word."""

    def score(layout: FrameLayout) -> float:
        view = next(views_of(burst, preamble, layout), None)
        return view.score if view else -math.inf

    by_word, failed = preamble.layouts[0], None
    by_pilots = max(preamble.layouts, key=score) if len(preamble.layouts) > 1 else by_word
    for layout in dict.fromkeys([by_pilots, by_word]):
        frame = climb(burst, preamble, layout, decoder_for)
        if frame and frame.result:
            return frame
        failed = failed or frame
    return failed


def _onset(burst: Burst, start: float, end: float) -> float | None:
    """A sample before a signal starts, if one is there. Most lone detections are false alarms, and
    sound is taken to be there all the time."""
    hop, floor = burst.grid.hop, math.inf
    if not all(each.is_heard for each in burst.detections):
        floor = LOUDER * min(each.level for each in burst.detections)
    windows = [
        each.window
        for each in burst.detections
        if start - hop <= each.window * hop <= end + 2 * hop
        and (each.is_heard or each.level > floor)
    ]
    if len(windows) < 2 or windows[0] * hop > end:
        return None
    return max(start, (windows[0] - 1.5) * hop)


def _next_frame(
    burst: Burst, preambles: Iterable[Preamble], start: float, decoder_for: DecoderFor
) -> Frame | None:
    sps, shortest = burst.grid.samples_per_symbol, Layout.of_modes().shortest
    lead = MOST_CUT_OFF if burst.own_start == -math.inf else shortest / 2
    for preamble in preambles:
        if not preamble.layouts:
            break
        if burst.own_start - lead * sps < preamble.sample_index < burst.own_end - EDGE * sps:
            frame = _frame_after(burst, preamble, decoder_for)
            if frame and frame.end > start + 2 * EDGE * sps:
                return frame
    return None


def _search(burst: Burst, decoder_for: DecoderFor, known: Sequence[Frame]) -> Iterator[Frame]:
    sps, hop = burst.grid.samples_per_symbol, burst.grid.hop
    shortest, heard_to = Layout.of_modes().shortest * sps, burst.detections[-1].window * hop
    cursor, is_first = max(burst.start, burst.own_start - 2 * EDGE * sps), True
    if len(burst.detections) == 1:  # a false alarm or a short frame, so one scan will do
        cursor = max(cursor, heard_to - 2 * hop)
    may_name = True  # which is dear, so it is done only where a signal or a frame starts
    while cursor < min(burst.own_end, heard_to + (hop if is_first else -hop / 2)):
        end = min(cursor + SCAN * sps, burst.end)
        if end - cursor < LEAST_SYMBOLS * sps:
            return
        ahead = (f for f in known if f.start - shortest < cursor + hop and f.end > cursor + hop / 4)
        frame = next(ahead, None)
        if not frame:
            last = end - shortest if end < burst.end else end
            trained = _by_training(burst, cursor, end)
            preambles: Iterable[Preamble] = [each for each in trained if each.sample_index < last]
            onset = _onset(burst, cursor, end)
            if onset is not None and may_name:
                preambles = itertools.chain(preambles, _by_pilots(burst, onset))
            may_name = onset is None
            if frame := _next_frame(burst, preambles, cursor, decoder_for):
                yield frame
        if frame:
            cursor, may_name = frame.end - EDGE * sps, True
        elif not may_name and is_first and is_a_strangers(burst, MODULATIONS.values()):
            return
        else:
            cursor = end - 2 * shortest if end < burst.end else end
        is_first = is_first and not frame and may_name


def mode_frames_in(
    burst: Burst, decoder_for: DecoderFor, known: Sequence[Frame] = ()
) -> list[Frame]:
    """`known` frames are not decoded again."""
    if burst.preamble is None:
        return [*_search(burst, decoder_for, known)]
    first, sps = burst.preamble.sample_index, burst.grid.samples_per_symbol
    if any(0 < frame.start - first < (PREAMBLE_BITS + EDGE) * sps for frame in known):
        return []
    frame = _frame_after(burst, burst.preamble, decoder_for)
    return [frame] if frame else []
