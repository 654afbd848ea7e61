"""The modem for NumPy."""

import warnings
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from idspolar import _core
from idspolar._base.checks import as_bytes, check_real
from idspolar._base.diagnosis import Diagnosis, Kind
from idspolar._base.files import PathLike
from idspolar._codec.code import Code, as_code, native_code
from idspolar._dsp.signals import as_samples
from idspolar._receiver.assembler import Packet
from idspolar._receiver.chain import Event, Receiver
from idspolar._receiver.ladder import Frame
from idspolar._waveform.modulations import check_samples_per_symbol, find_modulation
from idspolar._waveform.sound import SYMBOL_RATE, Downconverter, as_sound, check_rate, to_sound

HARMLESS_DOUBTS = (_core.Doubt.joined_late, _core.Doubt.several_senders)
"""A recording may start anywhere in a sender's stream, and may hold several."""


class Modem:
    """Sends packets as bursts of complex samples, and finds them again with nothing to tune.

    The receiver finds the level, DC, any number of carriers in the middle 80% of the band, clocks
    up to 2% off, and how fast those wander. `samples_per_symbol` need not be whole. With `repair`,
    each burst ends with that many repair frames for each data frame, and at least one. With
    `sound`, the samples are real audio at 2000 x `samples_per_symbol` Hz.

    >>> import idspolar
    >>> modem = idspolar.Modem("radio-half")
    >>> air = idspolar.RadioPath("cheap", esn0_db=2)
    >>> [packet.payload for packet in modem.demodulate(air.transmit(modem.modulate(b"hi"), rng=1))]
    [b'hi']
    """

    def __init__(
        self,
        code: Code | PathLike,
        modulation: str = "bpsk",
        samples_per_symbol: float = 4,
        *,
        repair: float = 0.0,
        sound: bool = False,
    ) -> None:
        self.code = as_code(code)
        self._modulation = find_modulation(modulation)
        self.modulation = self._modulation.name
        self.samples_per_symbol = check_samples_per_symbol(samples_per_symbol)
        self.repair = check_real("repair", repair)
        self.sound = bool(sound)
        self._rate = check_rate(round(SYMBOL_RATE * self.samples_per_symbol, 6)) if sound else 0
        self._transmitter = _core.Transmitter(native_code(self.code), False, self.repair)

    def __repr__(self) -> str:
        return (
            f"Modem({self.code!r}, {self.modulation!r}, "
            f"samples_per_symbol={self.samples_per_symbol:g}, repair={self.repair:g}"
            f"{', sound=True' if self.sound else ''})"
        )

    def __reduce__(self) -> tuple[object, ...]:
        """A copy is a new sender, whose packets count from 0."""
        make = partial(type(self), repair=self.repair, sound=self.sound)
        return make, (self.code, self.modulation, self.samples_per_symbol)

    def modulate(self, packet: bytes) -> NDArray[Any]:
        """One burst, never above 1 in size. A packet of up to 1 MiB takes the frames it needs."""
        bits = (
            self._transmitter.send_packet(as_bytes("packet", packet)) + self._transmitter.repair()
        )
        modulator = self._modulation.modulator(self.samples_per_symbol)
        parts = [modulator.begin(), modulator.send(np.frombuffer(bits, np.uint8)), modulator.end()]
        return np.concatenate([*to_sound(parts, self._rate)] if self.sound else parts)

    def demodulate(self, samples: ArrayLike) -> list[Packet]:
        """The packets in a recording of any number of bursts, with noise or silence between them.

        It warns of what it hears and cannot decode, and of every loss that it knows of.
        """
        return list(self._packets([samples], is_live=False))

    def receive(self, pieces: Iterable[ArrayLike]) -> Iterator[Packet]:
        """The same for a stream that comes in pieces of any size, in constant memory.

        Each packet comes as soon as it is decoded, and the warning when the pieces end. A stream
        may never end, so packets wait for repair frames only while a signal is heard.
        """
        return self._packets(pieces, is_live=True)

    def _packets(self, pieces: Iterable[ArrayLike], is_live: bool) -> Iterator[Packet]:
        sps, troubles, failed = self.samples_per_symbol, {}, 0
        receiver = Receiver(self.code, self._modulation, sps, is_sound=self.sound)
        if is_live:
            receiver.link.go_live()
        for event in self._events(receiver, pieces):
            if isinstance(event, Packet):
                yield event
            elif isinstance(event, Frame):
                failed += not event.result
            elif isinstance(event, Diagnosis) and event.doubt not in HARMLESS_DOUBTS:
                troubles[event.status] = event
        troubles.pop("no_signal", None)
        if failed > receiver.link.frames_rebuilt() and "none_decodes" not in troubles:
            numbers = {"count": failed, "esn0_db": receiver.monitor.esn0_db}
            troubles["failed"] = Diagnosis(Kind.FRAMES_LOST, numbers)
        if lost := receiver.link.packets_lost():
            troubles["lost"] = Diagnosis(Kind.PACKETS_LOST, {"count": lost})
        if troubles:
            warnings.warn(
                ". Also, ".join(map(str, troubles.values())), stacklevel=2 if is_live else 3
            )

    def _events(self, receiver: Receiver, pieces: Iterable[ArrayLike]) -> Iterator[Event]:
        if isinstance(pieces, np.ndarray) and pieces.ndim < 2:
            raise ValueError("the pieces are one array; pass it to demodulate, or in a list")
        mixer = Downconverter(self._rate) if self.sound else None
        for piece in pieces:
            values: NDArray[Any] = as_sound(piece) if mixer else as_samples(piece)
            for first in range(0, len(values), receiver.batch):
                part = values[first : first + receiver.batch]
                yield from receiver.push(mixer(part) if mixer else part)
        yield from receiver.finish()
