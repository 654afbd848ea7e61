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
from idspolar._codec.code import Code, native_code
from idspolar._dsp.signals import as_samples
from idspolar._link.sender import Sender
from idspolar._receiver.assembler import Packet
from idspolar._receiver.chain import Event, Receiver
from idspolar._receiver.frame import Frame
from idspolar._waveform.mode_burst import BurstModulator, check_lead_in
from idspolar._waveform.modes import DEFAULT_MODE, find_mode
from idspolar._waveform.modulations import check_samples_per_symbol
from idspolar._waveform.named_code import named_code, refuse_beside_a_code
from idspolar._waveform.sound import SYMBOL_RATE, Downconverter, as_sound, check_rate, to_sound

HARMLESS_AMBIGUITIES = (_core.LossAmbiguity.joined_late, _core.LossAmbiguity.several_senders)
"""A recording may start anywhere in a sender's stream, and may hold several."""


class Modem:
    """Sends packets as bursts of complex samples, and finds them again with nothing to tune.

    A burst names its mode, its length and its sender, so the receiver hears every mode, whichever
    it sends. A `mode` is bpsk, qpsk or gfsk, a hyphen, and the code rate 1/4, 1/2, 2/3 or 5/6. It
    is bpsk-1/2 by default, and may be set between packets. `sender` has 16 bits, and is drawn at
    random by default. Each burst starts with `lead_in` symbols, for a voice-operated switch.

    With a `code` and a `modulation` it sends that code's frames instead, and hears those too.

    The receiver finds the level, DC, any number of carriers in the middle 80% of the band, clocks
    up to 2% off, how fast those wander, and echoes. `samples_per_symbol` need not be whole. With
    `repair`, each burst ends with that many repair frames for each data frame, and at least one.
    With `sound`, the samples are real audio at 2000 x `samples_per_symbol` Hz.

    >>> import idspolar
    >>> burst = idspolar.Modem(mode="qpsk-2/3", sender=7).modulate(b"hi")
    >>> samples = idspolar.RadioPath("cheap", esn0_db=10).transmit(burst, rng=1)
    >>> [(each.payload, each.mode, each.sender) for each in idspolar.Modem().demodulate(samples)]
    [(b'hi', 'qpsk-2/3', 7)]
    """

    def __init__(
        self,
        code: Code | PathLike | None = None,
        modulation: str | None = None,
        samples_per_symbol: float = 4,
        *,
        repair: float = 0.0,
        sound: bool = False,
        mode: str | None = None,
        sender: int | None = None,
        lead_in: int = 0,
    ) -> None:
        self._named = named_code(code, modulation)
        self.samples_per_symbol = check_samples_per_symbol(samples_per_symbol)
        self.repair = check_real("repair", repair)
        self.sound = bool(sound)
        self._rate = check_rate(round(SYMBOL_RATE * self.samples_per_symbol, 6)) if sound else 0
        self._chosen_sender, self.lead_in = sender, check_lead_in(lead_in)
        self._mode = find_mode(DEFAULT_MODE if mode is None else mode)
        self._sender = Sender(sender, 0 if self._named else self.repair)
        if self._named:
            refuse_beside_a_code(mode=mode, sender=sender, lead_in=lead_in or None)
            self._transmitter = _core.Transmitter(native_code(self._named.code), False, self.repair)

    @property
    def code(self) -> Code | None:
        return self._named.code if self._named else None

    @property
    def modulation(self) -> str:
        return (self._named or self._mode).modulation.name

    @property
    def sender(self) -> int | None:
        return None if self._named else self._sender.number

    @property
    def mode(self) -> str | None:
        return None if self._named else self._mode.name

    @mode.setter
    def mode(self, name: str) -> None:
        if self._named:
            refuse_beside_a_code(mode=name)
        self._mode = find_mode(name)

    def __repr__(self) -> str:
        sent = f"mode={self.mode!r}, sender={self.sender}"
        return (
            f"Modem({f'{self.code!r}, {self.modulation!r}' if self._named else sent}, "
            f"samples_per_symbol={self.samples_per_symbol:g}, repair={self.repair:g}"
            f"{', sound=True' if self.sound else ''}"
            f"{f', lead_in={self.lead_in}' if self.lead_in else ''})"
        )

    def __reduce__(self) -> tuple[object, ...]:
        """A copy is a new sender, whose packets count from 0. A number that was given stays."""
        make = partial(type(self), repair=self.repair, sound=self.sound)
        if self._named:
            return make, (self.code, self.modulation, self.samples_per_symbol)
        make = partial(make, mode=self.mode, sender=self._chosen_sender, lead_in=self.lead_in)
        return make, (None, None, self.samples_per_symbol)

    def modulate(self, packet: bytes) -> NDArray[Any]:
        """One burst, of peak magnitude at most 1. A packet may have up to 1 MiB."""
        packet, sps = as_bytes("packet", packet), self.samples_per_symbol
        if self._named:
            bits = self._transmitter.send_packet(packet) + self._transmitter.repair()
            modulator = self._named.modulation.modulator(sps)
            parts = [modulator.begin(), modulator.send(np.frombuffer(bits, "u1")), modulator.end()]
        else:
            bodies = self._sender.frames(packet, self._mode.capacities) + self._sender.repair()
            parts = list(BurstModulator(self._mode, sps, self.lead_in).whole(bodies))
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
        receiver = Receiver(self._named, sps, is_sound=self.sound)
        if is_live:
            receiver.link.go_live()
        for event in self._events(receiver, pieces):
            if isinstance(event, Packet):
                yield event
            elif isinstance(event, Frame):
                failed += not event.result
            elif isinstance(event, Diagnosis) and event.ambiguity not in HARMLESS_AMBIGUITIES:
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
