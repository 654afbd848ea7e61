"""A frame's Es/N0, offsets and slips, from its symbols and the decoder's result."""

import math
from dataclasses import dataclass

import numpy as np

from idspolar._codec.decoder import DecodeResult, Edit
from idspolar._waveform.modulation import Modulation, Symbols

ESN0_LIMITS = (1e-2, 1e6)
MIN_SLIP_SPACING = 32
"""An insertion and a deletion nearer than this, or one so near a frame's edge, may be flips."""


@dataclass(frozen=True)
class Measurement:
    """Of one frame."""

    place: int
    """The sample at its first symbol."""
    esn0_db: float
    carrier_offset: float
    clock_offset: float
    slips: int

    def in_words(self, sample_rate: float | None = None) -> str:
        carrier = (
            f"{round(self.carrier_offset * sample_rate):+} Hz"
            if sample_rate
            else f"{self.carrier_offset:+.5f} cycles a sample"
        )
        clock = f"{round(1e6 * self.clock_offset):+} ppm"
        return f"Es/N0 {self.esn0_db:.1f} dB, carrier {carrier}, clock {clock}"


class Averages:
    def __init__(self) -> None:
        self._sums, self._frames, self._slips = np.zeros(3), 0, 0

    def add(self, measured: Measurement) -> None:
        self._sums += measured.esn0_db, measured.carrier_offset, measured.clock_offset
        self._frames, self._slips = self._frames + 1, self._slips + measured.slips

    def mean(self) -> Measurement:
        esn0_db, carrier, clock = (self._sums / max(self._frames, 1)).tolist()
        return Measurement(0, esn0_db, carrier, clock, self._slips)

    def in_words(self, sample_rate: float | None = None) -> str:
        return f"{self.mean().in_words(sample_rate)}, {self._slips} slips mended"


def _clock_slips(result: DecodeResult, symbols: Symbols) -> list[Edit]:
    """One edit for each slipped symbol."""
    slips: list[Edit] = []
    length = symbols.llrs.size
    for edit in result.edits if result.insertions or result.deletions else []:
        if edit.kind == "flip" or min(edit.place, length - edit.place) < MIN_SLIP_SPACING:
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


def slip_places(result: DecodeResult, symbols: Symbols) -> tuple[list[int], list[int]]:
    """The symbols of a frame at which the clock slipped or jumped, and the same for the carrier."""
    jumps = [burst for burst in result.bursts if burst.kind in ("dropped", "inserted")]
    turns = [burst for burst in result.bursts if burst.kind in ("polarity", "quarter_cycle")]
    bits = symbols.bits_per_symbol
    clock = [slip.place for slip in _clock_slips(result, symbols)] + [jump.place for jump in jumps]
    return [place // bits for place in clock], [turn.place // bits for turn in turns]


def measure(
    symbols: Symbols, result: DecodeResult, modulation: Modulation, samples_per_symbol: float
) -> Measurement:
    esn0 = min(max(modulation.esn0(symbols.points), ESN0_LIMITS[0]), ESN0_LIMITS[1])
    # The synchroniser's own slips must not count towards the sender's clock offset.
    mended = [slip.kind for slip in _clock_slips(result, symbols)]
    periods = len(symbols) - 1 + mended.count("deletion") - mended.count("insertion")
    duration = max(symbols.instants[-1] - symbols.instants[0], 1)
    return Measurement(
        round(symbols.instants[0]),
        10 * math.log10(esn0),
        float(np.mean(symbols.carriers)),
        float(periods * samples_per_symbol / duration - 1),
        sum(map(len, slip_places(result, symbols))),
    )
