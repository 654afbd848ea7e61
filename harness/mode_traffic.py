"""Bursts of random mode, size and sender, and what one receiver makes of them."""

import warnings
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from idspolar import Modem, Packet, RadioPath
from idspolar._dsp.signals import Samples
from idspolar._link.sender import Sender
from idspolar._receiver.chain import Event, Receiver
from idspolar._receiver.frame import Frame
from idspolar._waveform.mode_burst import PREAMBLE_BITS, FrameLayout, layout_for
from idspolar._waveform.modes import MODES

SPS, ESN0_DB = 4, 15
PIECE = 64
"""In samples: the step in which a delay is measured."""


class Sent(NamedTuple):
    payload: bytes
    mode: str
    sender: int
    number: int
    offset: int
    burst: Samples

    def is_in(self, packet: Packet) -> bool:
        return self[:5] == tuple(getattr(packet, name) for name in self._fields[:5])


def random_traffic(count: int, rng: np.random.Generator, most_bytes: int = 1000) -> list[Sent]:
    """Small packets are as common as large ones, by their logarithm."""
    modems = [Modem(sender=int(each)) for each in rng.choice(1 << 16, 1 + count // 25, False)]
    sent: list[Sent] = []
    for index in rng.integers(len(modems), size=count):
        modem, payload = modems[index], rng.bytes(int(most_bytes ** rng.random()))
        modem.mode = str(rng.choice([*MODES]))
        earlier = [len(each.payload) for each in sent if each.sender == modem.sender]
        counters = len(earlier), sum(earlier)
        sent.append(Sent(payload, modem.mode, modem.sender, *counters, modem.modulate(payload)))
    return sent


def with_some_left_out(sent: list[Sent], share: float, rng: np.random.Generator) -> list[Sent]:
    """No receiver could know of a sender's last packet, so that stays."""
    last = {each.sender: each.number for each in sent}
    return [each for each in sent if each.number == last[each.sender] or rng.random() >= share]


def on_the_air(sent: list[Sent], rng: np.random.Generator) -> tuple[Samples, list[int]]:
    """Each has its own carrier and clock, and some follow at once. Also the sample at each end."""
    path, parts = RadioPath("cheap", ESN0_DB), []
    for each in sent:
        gap = int(rng.integers(3000 * SPS)) * (rng.random() < 0.7)
        parts.append(path.transmit(np.pad(each.burst, (gap, 0)), rng))
    ends = np.cumsum([len(each) for each in parts]).tolist()
    return np.concatenate([*parts, path.transmit(np.zeros(4000 * SPS, complex), rng)]), ends


def heard_at(samples: Samples) -> list[tuple[Packet, int]]:
    """Each packet of Modem.receive, and the samples that it had been given by then."""
    given = 0

    def pieces() -> Iterator[Samples]:
        nonlocal given
        while given < len(samples):
            given += PIECE
            yield samples[given - PIECE : given]

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return [(packet, given) for packet in Modem().receive(pieces())]


def frames_among(events: Iterable[Event]) -> int:
    return sum(isinstance(event, Frame | Packet) for event in events)


def _ruined(layout: FrameLayout, body: bytes, rng: np.random.Generator) -> Samples:
    """Half or more of the code's bits are random, in a row or scattered. The known symbols stay,
    so that the decoder is really tried; but one burst in eight also loses a run of symbols."""
    bits, coded = layout.bits(body), np.flatnonzero(layout.is_coded)
    garbled = rng.integers(len(coded) // 2, len(coded))
    bit_indices = (
        np.roll(coded, rng.integers(len(coded))) if rng.integers(2) else rng.permutation(coded)
    )
    bits[bit_indices[:garbled]] = rng.integers(2, size=garbled)
    if not rng.integers(8):
        first = PREAMBLE_BITS + 2 * rng.integers(64)
        bits = np.delete(bits, np.s_[first : first + 2 * rng.integers(1, 32)])
    modulator = layout.modulation.modulator(SPS, with_training=False)
    return np.concatenate([modulator.send(bits), modulator.end()])


def ruined_outcome(count: int, seed: int, most_bytes: int = 10) -> tuple[int, int, int, int]:
    """The bursts, the frames that the receiver tried, and the right and the wrong ones.

    Short frames have the fewest frozen bits, so most of their guesses get as far as the CRC.
    """
    rng, sender, bodies, bursts = np.random.default_rng(seed), Sender(), set(), []
    for name in rng.choice([*MODES], count):
        (body,) = sender.frames(rng.bytes(rng.integers(most_bytes + 1)), MODES[name].capacities)
        bodies.add(body)
        bursts.append(_ruined(layout_for(MODES[name], body), body, rng))
    samples = RadioPath("calm", ESN0_DB).transmit(np.concatenate(bursts), rng)
    receiver = Receiver(None, SPS)
    frames = [
        each for each in receiver.push(samples) + receiver.finish() if isinstance(each, Frame)
    ]
    decoded = [frame.result.payload for frame in frames if frame.result]
    right = sum(body in bodies for body in decoded)
    return count, len(frames), right, len(decoded) - right
