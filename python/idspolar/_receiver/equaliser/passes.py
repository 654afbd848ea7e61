"""Runs the equaliser on a frame, from each start that is plausible, for as long as it gains."""

import copy
import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from idspolar._dsp.lines import MAX_CLOCK_OFFSET
from idspolar._dsp.signals import Soft
from idspolar._receiver.burst import Burst
from idspolar._receiver.effort import Attempts
from idspolar._receiver.equaliser.alphabet import Alphabet
from idspolar._receiver.equaliser.response import Response
from idspolar._receiver.equaliser.rounds import Equaliser, Shape
from idspolar._receiver.equaliser.sampler import FLAT, Sampler
from idspolar._receiver.equaliser.sounding import Sounding
from idspolar._receiver.modes.words import Preamble
from idspolar._waveform.modulation import Carrier, Symbols

# In symbols.
EARLIEST, LONGEST_SPAN = 48, 560
"""Of a channel that does not change: its start before the path that was found, and its length."""
SHORT_SPAN, HOPS = 32, (64, 128)
"""A fading channel is estimated at the first of those intervals if it is so short."""
ROUNDS_PER_LOOK, MOST_LOOKS, MOST_PASSES = 4, 12, 16
SETTLED, NEW = 0.002, 0.01
"""Mean squared changes of the bits' means: less ends the rounds, and more is worth a decode."""
SPARE_INFORMATION = 0.04
"""In bits for each bit, over the code's rate. With less, a list is unlikely to decode."""
NEARLY_ALL, SUREST_LLR = 0.97, 6
"""With so much information, the errors that are left are a few symbols that the rounds have
locked on wrongly. The decoder can correct those only if no LLR is larger than that."""
HOPELESS = 0.15
"""The share of the code's rate that each of the first three looks must add."""
FIRST_PART, SYMBOLS_PER_SPAN = 1.5, 16
"""With no pilots: the first part over the preamble, and the symbols for each of the channel's."""
FADING_NATS = 3
MOST_CARRIERS = 3
HEADROOM_DB, CLEAN_DB = 14, 5
"""Over what the code needs: a stronger signal counts as that strong; and a path that is so clear
needs no equaliser."""


class Need(NamedTuple):
    """Of a code."""

    rate: float
    esn0_db: float


class Pass(NamedTuple):
    symbols: Symbols
    """Row i is the frame's symbol i. Their soft values are LLRs."""
    information: float
    """In bits for each bit, by those LLRs."""
    esn0: float
    response: Response


Earlier = Callable[[], Response | None]
"""Gives the channel of the frame before, which may have to be waited for."""


def _information(llrs: Soft) -> float:
    sizes = np.abs(llrs)
    odds = np.exp(-sizes)
    return 1 - float(np.mean(np.log1p(odds) + sizes * odds / (1 + odds))) / math.log(2)


class EchoedFrame:
    """`signs` are as [symbol][bit], with 0 where they are not known."""

    def __init__(
        self, burst: Burst, preamble: Preamble, signs: Soft, need: Need, attempts: Attempts
    ) -> None:
        self._attempts = attempts
        self._alphabet, self._need = Alphabet(preamble.variant.modulation), need
        self._known = self._alphabet.known_symbols(signs)
        span = min(LONGEST_SPAN, EARLIEST + len(signs) // 2)
        sps, start = burst.grid.samples_per_symbol, preamble.sample_index
        end = start + (len(signs) * (1 + MAX_CLOCK_OFFSET) + span) * sps
        bounds = max(start - span * sps, burst.start), min(end, burst.end)
        baseband = burst.baseband(*bounds, Carrier.steady(preamble.carrier), FLAT)
        self._has_pilots = bool(self._known[-1])
        first = len(signs) if self._has_pilots else int(FIRST_PART * np.count_nonzero(self._known))
        self._sampler = Sampler(baseband, preamble, self._alphabet.carrier, min(first, len(signs)))
        self._sounding = Sounding(self._sampler, self._alphabet, self._known[:first])
        self._still = Shape(EARLIEST, span, unheard=self._sounding.unheard)

    def _equaliser(self, sampler: Sampler, shape: Shape) -> Equaliser:
        highest = 10 ** ((self._need.esn0_db + HEADROOM_DB) / 10)
        return Equaliser(sampler, self._alphabet, self._known[: sampler.length], shape, highest)

    def _sampler_at(self, frequency: float) -> Sampler:
        sampler = copy.copy(self._sampler)
        sampler.shift_frequency(frequency)
        return sampler

    def _span_for(self, sampler: Sampler) -> int:
        """A part with no pilots would fit a long channel to wrong symbols."""
        most = math.inf if self._has_pilots else EARLIEST + sampler.length // SYMBOLS_PER_SPAN
        return int(min(self._still.span, most))

    def _grown(self, equaliser: Equaliser) -> Equaliser | None:
        """With no pilots, each part of the frame shows the carrier and the clock for the next."""
        while (sampler := equaliser.sampler).length < len(self._known):
            if self._attempts.are_spent() or not equaliser.run(2 * ROUNDS_PER_LOOK):
                return None
            sampler.extend(min(2 * sampler.length, len(self._known)))
            taps, span = equaliser.taps, max(equaliser.shape.span, self._span_for(sampler))
            equaliser = self._equaliser(sampler, self._still._replace(span=span))
            equaliser.start_from(np.pad(taps, ((0, 0), (0, 2 * span - taps.shape[1]))))
        return equaliser

    def _still_start(self, frequency: float) -> Equaliser | None:
        sampler = self._sampler_at(frequency)
        equaliser = self._equaliser(sampler, self._still._replace(span=self._span_for(sampler)))
        equaliser.start_from_known_symbols()
        return self._grown(equaliser)

    def _fading_start(self, frequency: float) -> Equaliser:
        early, span = self._sounding.extent()
        shape = Shape(early, span, HOPS[span > SHORT_SPAN])
        equaliser = self._equaliser(self._sampler_at(frequency), shape)
        equaliser.start_from(self._sounding.fading_taps(equaliser.blocks, early, frequency))
        return equaliser

    def _starts(self, is_fading: bool, earlier: Earlier) -> Iterator[Equaliser | None]:
        """The likeliest first."""
        frequencies = self._sounding.carriers()[: MOST_CARRIERS if self._has_pilots else 1]
        if not is_fading and (response := earlier()) and response.taps is not None:
            equaliser = self._equaliser(self._sampler_at(frequencies[0]), self._still)
            if equaliser.start_from_earlier(response.taps):
                yield self._grown(equaliser)
        kinds = [self._still_start, self._fading_start][: 1 + self._has_pilots]
        for start in reversed(kinds) if is_fading else kinds:
            yield from map(start, frequencies)

    def _pass(self, equaliser: Equaliser, llrs: Soft, information: float) -> Pass:
        times, sampler = np.arange(len(llrs), dtype=float), equaliser.sampler
        if information > NEARLY_ALL:
            llrs = np.clip(llrs, -SUREST_LLR, SUREST_LLR)
        symbols = Symbols(
            sampler.timing(times), sampler.carriers(times), equaliser.points, llrs, llrs
        )
        response = Response.of(equaliser, self._alphabet)
        return Pass(symbols, information, equaliser.gain / equaliser.noise, response)

    def _looks_at(self, equaliser: Equaliser) -> Iterator[Pass]:
        """Those that are worth a decode, and the last."""
        means = decoded = np.zeros(1, np.float32)
        for look in range(1, MOST_LOOKS + 1):
            if self._attempts.are_spent() or not equaliser.run(ROUNDS_PER_LOOK):
                return
            llrs, before = equaliser.llrs, means
            means, information = np.tanh(llrs / 2), _information(llrs)
            is_last = look == MOST_LOOKS or np.mean((means - before) ** 2) < SETTLED
            is_last |= information < look * HOPELESS * self._need.rate and look <= 3
            is_enough = information > self._need.rate + SPARE_INFORMATION
            change = np.mean((means - decoded) ** 2)
            if (is_enough and change > NEW) or (is_last and change > SETTLED):
                decoded = means
                yield self._pass(equaliser, llrs, information)
            if is_last:
                return

    def passes(self, earlier: Earlier) -> Iterator[Pass]:
        """None, if the known symbols show that there is nothing to equalise."""
        sounding = self._sounding
        is_fading = sounding.fading_nats > FADING_NATS
        if not is_fading and sounding.clarity > 10 ** ((self._need.esn0_db + CLEAN_DB) / 10):
            return iter(())
        looks = map(self._looks_at, filter(None, self._starts(is_fading, earlier)))
        return itertools.islice(itertools.chain.from_iterable(looks), MOST_PASSES)
