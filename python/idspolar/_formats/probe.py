"""Ranks what a recording may be, by the options, its header, its name and its bytes.

It only ranks. Statistics are fooled by the silence or noise that a capture starts with, so a frame
that decodes has the last word.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from idspolar._formats import statistics, text
from idspolar._formats.containers import GQRX_NAME, ending_of
from idspolar._formats.readings import IqReading, Reading, SoundReading, SymbolReading
from idspolar._formats.recording import Recording
from idspolar._formats.source import Source
from idspolar._formats.symbols import Numbers, binary_layout
from idspolar._formats.values import COMPLEX_TYPES, ENDINGS, REAL_TYPES, Format, Values
from idspolar._waveform import sound

MOST_CHANNELS_TRIED = 8


@dataclass(frozen=True)
class Request:
    """What the user has said of the input."""

    kind: Format = Format.auto
    is_signal: bool = False
    may_be_sound: bool = True
    sample_rate: float | None = None


def _sound_readings(values: Values, *rates: float | None) -> list[Reading]:
    """The mean, then each channel alone, since one may be silent or the other's inverse."""
    alone = range(min(values.channels, MOST_CHANNELS_TRIED) if values.channels > 1 else 0)
    return [
        SoundReading(values, round(rate), channel)
        for rate in dict.fromkeys(rates)
        if rate and sound.LOWEST_RATE <= rate <= sound.HIGHEST_RATE
        for channel in (None, *alone)
    ]


class Probe:
    def __init__(self, recording: Recording, request: Request) -> None:
        self.source = Source(recording.chunks, recording.name)
        self._request, self._recording = request, recording
        self._offset = 0
        self._votes: Counter[Format] = Counter()
        if not (head := self.source.head()):
            held = f"holds no samples after its {recording.container} header"
            raise ValueError(
                f"the input {held if recording.container else 'is empty'}; even an empty file is "
                "encoded as one frame"
            )
        is_signal = request.is_signal or request.kind in COMPLEX_TYPES
        self.readings = [
            reading
            for reading in self._all_readings(head)
            if not (is_signal and isinstance(reading, SymbolReading))
            and (request.may_be_sound or not isinstance(reading, SoundReading))
        ]
        """The likeliest first."""
        if not self.readings:
            held = request.kind.value
            if request.kind is Format.auto:
                held = f"a {recording.container or 'text'} file that holds no signal"
            raise ValueError(
                f"the input is {held}; a radio signal is SigMF, a two-channel WAV or one of "
                f"{', '.join(kind.value for kind in COMPLEX_TYPES)}, sound takes no --sps or "
                "--symbol-rate, and symbols take no radio option"
            )

    def _all_readings(self, head: bytes) -> list[Reading]:
        kind, stored = self._request.kind, self._recording.description
        if kind in COMPLEX_TYPES:
            return [IqReading(COMPLEX_TYPES[kind])]
        if kind in REAL_TYPES and self._request.is_signal and self._request.may_be_sound:
            rate = self._request.sample_rate or stored.sample_rate or sound.USUAL_RATE
            return _sound_readings(REAL_TYPES[kind], sound.check_rate(rate))
        if kind is Format.auto and stored.values:
            return self._described_readings(stored.values)
        if kind is Format.text or (kind is Format.auto and text.looks_like_text(head)):
            return [*text.text_readings(head)]
        if kind is Format.auto:
            return self._raw_readings(head)
        return [SymbolReading(partial(binary_layout, kind))]

    def _described_readings(self, values: Values) -> list[Reading]:
        stored, channels = self._recording.description, values.channels
        pairs = range(min(channels // 2, MOST_CHANNELS_TRIED))
        iq: list[Reading] = [IqReading(values, pair) for pair in pairs]
        if stored.is_complex:
            return iq
        readings = _sound_readings(values, self._request.sample_rate, stored.sample_rate)
        readings += iq if channels == 2 else []
        readings += [SymbolReading(partial(Numbers, replace(values, channels=1)))]
        columns = range(channels if channels > 1 else 0)
        return readings + [SymbolReading(partial(Numbers, values, i), True) for i in columns]

    def _raw_readings(self, head: bytes) -> list[Reading]:
        name = self._recording.name
        named = Format.cf32 if GQRX_NAME.search(name) else ENDINGS.get(ending_of(name))
        guess, is_safe = statistics.guess_symbols(head)
        if guess is Format.packed and not is_safe:
            guess = statistics.signed_or_not(np.frombuffer(head, np.uint8))
        real = dict.fromkeys([guess, *REAL_TYPES, Format.packed])
        real.pop(Format.bits, None)  # a later byte may be anything
        iq = dict.fromkeys([*statistics.likely_complex_types(head), *COMPLEX_TYPES])
        return [
            *([IqReading(COMPLEX_TYPES[named])] if named else []),
            *(SymbolReading(partial(binary_layout, kind), raw_type=kind) for kind in real),
            *(IqReading(COMPLEX_TYPES[kind], raw_type=kind) for kind in iq if kind is not named),
        ]

    def plausible(self, chunk: bytes) -> list[Reading]:
        """The readings that are worth a look in the next chunk. That keeps a long wait cheap."""
        aligned, self._offset = chunk[-self._offset % 16 :], self._offset + len(chunk)
        if not any(reading.raw_type for reading in self.readings):
            return self.readings
        ranked = statistics.likely_complex_types(aligned)
        self._votes.update(ranked[:1])
        likely = {None, *ranked, Format.float32}
        if not statistics.are_noisy_floats(aligned):
            likely |= {*REAL_TYPES, Format.packed}
        if chunk.isascii():  # its bytes are the same with a sign and without
            likely.discard(Format.uint8)
        return [reading for reading in self.readings if reading.raw_type in likely]

    def favours(self, reading: Reading) -> bool:
        """False for a raw complex type that most chunks have spoken against."""
        if reading.raw_type not in COMPLEX_TYPES or not self._votes:
            return True
        return reading.raw_type is self._votes.most_common(1)[0][0]
