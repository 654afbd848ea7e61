"""A frame's Es/N0, offsets and slips, from its symbols and the decoder's result."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from idspolar import _core
from idspolar._codec.decoder import DecodeResult, Edit, slips_in
from idspolar._receiver.equaliser.passes import Pass
from idspolar._waveform.modulation import Modulation, Symbols

ESN0_LIMITS = (1e-2, 1e6)
MIN_SLIP_SPACING = 32
"""An insertion and a deletion nearer than this, or one so near a frame's edge, may be flips."""


class Measurement(NamedTuple):
    """Of one frame."""

    place: int
    """The sample at its first symbol."""
    esn0_db: float
    carrier_offset: float
    clock_offset: float
    slips: int
    delay_spread: float = 0.0
    """In symbols, if the frame needed the equaliser."""

    def in_words(self, sample_rate: float | None = None) -> str:
        carrier = (
            f"{round(self.carrier_offset * sample_rate):+} Hz"
            if sample_rate
            else f"{self.carrier_offset:+.5f} cycles a sample"
        )
        clock = f"{round(1e6 * self.clock_offset):+} ppm"
        echoes = f", delay spread {self.delay_spread:.1f} symbols" if self.delay_spread else ""
        return f"Es/N0 {self.esn0_db:.1f} dB, carrier {carrier}, clock {clock}{echoes}"


def mean_of(measurements: Sequence[Measurement]) -> Measurement:
    if len(measurements) == 1:
        return measurements[0]
    averages = Averages()
    for each in measurements:
        averages.add(each)
    return averages.mean()


class Averages:
    def __init__(self) -> None:
        self._sums, self._frames, self._slips = np.zeros(4), 0, 0
        self._equalised = 0

    def add(self, measured: Measurement) -> None:
        offsets = measured.carrier_offset, measured.clock_offset
        self._sums += measured.esn0_db, *offsets, measured.delay_spread
        self._equalised += measured.delay_spread > 0
        self._frames, self._slips = self._frames + 1, self._slips + measured.slips

    def mean(self) -> Measurement:
        counts = np.maximum([self._frames] * 3 + [self._equalised], 1)
        esn0_db, carrier, clock, delay_spread = (self._sums / counts).tolist()
        return Measurement(0, esn0_db, carrier, clock, self._slips, delay_spread)

    def in_words(self, sample_rate: float | None = None) -> str:
        return f"{self.mean().in_words(sample_rate)}, {self._slips} slips corrected"


def _clock_slips(result: DecodeResult, symbols: Symbols) -> list[Edit]:
    """One edit for each slipped symbol."""
    slips: list[Edit] = []
    length = symbols.llrs.size
    for edit in slips_in(result):
        if min(edit.place, length - edit.place) < MIN_SLIP_SPACING:
            continue
        if (
            slips
            and slips[-1].kind != edit.kind
            and edit.place - slips[-1].place < MIN_SLIP_SPACING
        ):
            slips.pop()
        else:
            slips.append(edit)
    return slips[symbols.bits_per_symbol - 1 :: symbols.bits_per_symbol]


def slip_indices(result: DecodeResult, symbols: Symbols) -> tuple[list[int], list[int]]:
    """The symbols of a frame at which the clock slipped or jumped, and the same for the carrier."""
    jumps = [burst for burst in result.bursts if burst.kind in ("dropped", "inserted")]
    turns = [burst for burst in result.bursts if burst.kind in ("polarity", "quarter_cycle")]
    bits = symbols.bits_per_symbol
    clock = [slip.place for slip in _clock_slips(result, symbols)] + [jump.place for jump in jumps]
    return [bit_index // bits for bit_index in clock], [turn.place // bits for turn in turns]


def _in_db(esn0: float) -> float:
    return 10 * math.log10(min(max(esn0, ESN0_LIMITS[0]), ESN0_LIMITS[1]))


def with_echoes(measurement: Measurement, equalised: Pass) -> Measurement:
    """Its Es/N0 is then that of all the paths together."""
    spread = equalised.response.delay_spread
    return measurement._replace(esn0_db=_in_db(equalised.esn0), delay_spread=spread)


def measure(
    symbols: Symbols, result: DecodeResult, modulation: Modulation, samples_per_symbol: float
) -> Measurement:
    # The synchroniser's own slips must not count towards the sender's clock offset.
    corrected = [slip.kind for slip in _clock_slips(result, symbols)]
    periods = len(symbols) - 1 + corrected.count("deletion") - corrected.count("insertion")
    first, last = float(symbols.timing[0]), float(symbols.timing[-1])
    return Measurement(
        round(first),
        _in_db(modulation.esn0(symbols.points)),
        _core.mean(symbols.carriers),
        periods * samples_per_symbol / max(last - first, 1) - 1,
        sum(map(len, slip_indices(result, symbols))) if corrected or result.bursts else 0,
    )
