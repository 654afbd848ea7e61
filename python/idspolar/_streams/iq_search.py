"""Finds the sample type and the preset of a recording, by trying them on its first signals."""

from collections.abc import Iterator
from dataclasses import dataclass

from idspolar._codec.code import Code
from idspolar._modem.detector import holds_a_signal
from idspolar._modem.modulation import Modulation
from idspolar._modem.receiver import Frame, Receiver
from idspolar._streams.iq import RAW_TYPES, SampleType, likely_types

# In symbols.
FIRST_TRY, LONGEST_TRY = 6144, 49152
LEAD = 2048
"""What is kept from before a signal is heard."""
MOST_TRIES = 6
CHUNK_BYTES = 1 << 16
MOST_BYTES_KEPT = 1 << 26


@dataclass(frozen=True)
class Guess:
    sample_type: SampleType
    code_name: str
    decodes: bool


class IqSearch:
    """Keeps the bytes from shortly before the first signal on, so that they can be read again."""

    def __init__(
        self,
        sample_type: SampleType | None,
        codes: dict[str, Code],
        modulation: Modulation,
        samples_per_symbol: float,
    ) -> None:
        """The first code is the guess if none decodes."""
        self._given, self._codes = sample_type, codes
        self._modulation, self._samples_per_symbol = modulation, samples_per_symbol
        self.guess = Guess(sample_type or RAW_TYPES["cf32"], next(iter(codes)), False)
        self.kept = bytearray()
        self.skipped_bytes = 0
        self._signal_start = self._heard_to = self._tries = 0
        self._next_try = FIRST_TRY
        self._has_paused = False

    @property
    def has_heard_a_signal(self) -> bool:
        return self._tries > 0

    @property
    def is_over(self) -> bool:
        is_too_long = self._next_try > LONGEST_TRY or len(self.kept) > MOST_BYTES_KEPT
        return self.guess.decodes or self._tries >= MOST_TRIES or (self._tries > 0 and is_too_long)

    def feed(self, chunk: bytes) -> None:
        """Two empty chunks in a row mark a long pause."""
        self.kept += chunk
        is_quiet, self._has_paused = self._has_paused and not chunk, not chunk
        is_due = len(self.kept) - self._signal_start >= self._bytes_for(self._next_try)
        if is_due:
            self._next_try *= 2
        if is_due or is_quiet:
            self.listen()

    def replay(self) -> Iterator[bytes]:
        """What it has kept, with the pause that followed."""
        while self.kept:
            yield bytes(self.kept[:CHUNK_BYTES])
            del self.kept[:CHUNK_BYTES]
        if self._has_paused:
            yield b""

    def _bytes_for(self, symbols: int) -> int:
        return int(symbols * self._samples_per_symbol) * self.guess.sample_type.size

    def _shortly_before(self, place: int) -> int:
        alignment = self._given.size if self._given else 8
        return max(0, place - self._bytes_for(LEAD)) // alignment * alignment

    def listen(self) -> None:
        """To what has come since the last time."""
        if self._heard_to == len(self.kept):
            return
        fresh = bytes(self.kept[self._shortly_before(self._heard_to) :])
        likely = [self._given] if self._given else likely_types(fresh)
        heard = [
            kind
            for kind in likely
            if holds_a_signal(kind.from_bytes(fresh), self._modulation, self._samples_per_symbol)
        ]
        if not self._tries:
            self.guess = Guess((heard or likely)[0], self.guess.code_name, False)
        if heard:
            self._tries += 1
            self.guess = self._first_that_decodes(heard) or self.guess
        else:
            self._signal_start, self._next_try = self._shortly_before(len(self.kept)), FIRST_TRY
        if not self._tries:
            del self.kept[: self._signal_start]
            self.skipped_bytes, self._signal_start = self.skipped_bytes + self._signal_start, 0
        self._heard_to = len(self.kept)

    def _first_that_decodes(self, types: list[SampleType]) -> Guess | None:
        readings = {kind: kind.from_bytes(bytes(self.kept[self._signal_start :])) for kind in types}
        for name, code in self._codes.items():
            for kind, samples in readings.items():
                if len(samples) < 0.9 * code.frame_bits * self._samples_per_symbol:
                    continue
                receiver = Receiver(code, self._modulation, self._samples_per_symbol)
                events = receiver.push(samples) + receiver.finish()
                if any(isinstance(event, Frame) and event.result for event in events):
                    return Guess(kind, name, True)
        return None
