"""Stations with real modems on one simulated channel, and on a simulated clock."""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from idspolar import Modem, Packet, RadioPath
from idspolar._dsp.signals import NO_SAMPLES, Samples
from idspolar._emulation.channel import SharedChannel
from idspolar._receiver.chain import Receiver
from idspolar._station.events import Burst, Delivery, Event, Fate, Heard, Outcome
from idspolar._station.settings import Settings
from idspolar._station.station import Station
from idspolar._waveform import sound
from idspolar._waveform.modes import MODES, find_mode

TICK_SYMBOLS, SPS = 96, 4


class _SoundCard:
    """Complex samples as real sound, and back."""

    def __init__(self) -> None:
        self._rate, self._done = SPS * sound.SYMBOL_RATE, 0
        self._down = sound.Downconverter(self._rate)

    def __call__(self, samples: Samples) -> Samples:
        played = (samples * sound.carrier(self._done, len(samples), self._rate)).real
        self._done += len(samples)
        return self._down(played)


@dataclass
class Node:
    station: Station
    modem: Modem
    receiver: Receiver
    speaker: Callable[[Samples], Samples]
    microphone: Callable[[Samples], Samples]
    to_send: Samples = field(default_factory=lambda: NO_SAMPLES)
    received: list[bytes] = field(default_factory=list)
    fates: list[Fate] = field(default_factory=list)
    modes: list[str] = field(default_factory=list)

    def carry_out(self, events: Sequence[Event]) -> None:
        for event in events:
            if isinstance(event, Burst):
                self.modem.mode = event.mode.name
                self.to_send = np.append(self.to_send, self.modem.modulate(event.payload))
                self.modes.append(event.mode.name)
            elif isinstance(event, Delivery):
                self.received.append(event.payload)
            elif isinstance(event, Outcome):
                self.fates.append(event.fate)

    def hear(self, samples: Samples, now: float) -> None:
        for event in self.receiver.push(self.microphone(samples)):
            if isinstance(event, Packet):
                heard = Heard(event.payload, event.sender, MODES[str(event.mode)], event.esn0_db)
                self.carry_out(self.station.hear(heard, now))
        self.station.sense(self.receiver.senses_a_carrier())


class Network:
    """Decoding takes no time here, and a burst reaches the antenna at once."""

    def __init__(
        self,
        count: int,
        path: RadioPath,
        seed: int,
        mode: str | None = None,
        is_reliable: bool = False,
        senses: bool = True,
    ) -> None:
        self._tick = TICK_SYMBOLS / path.symbol_rate
        settings = Settings(path.symbol_rate, latency=self._tick, full_duplex=not senses)
        self.now, self.is_out, self.nodes = 0.0, False, []
        self._channel = SharedChannel(count, path, np.random.default_rng(seed))
        for number in range(count):
            rng, chosen = random.Random(f"{seed} {number}"), find_mode(mode) if mode else None
            station = Station(settings, number, chosen, is_reliable, rng, 0)
            (receiver := Receiver(None, SPS, is_sound=path.sound)).link.go_live()
            ends = (_SoundCard(), _SoundCard()) if path.sound else (np.asarray, np.asarray)
            self.nodes.append(Node(station, Modem(sender=number), receiver, *ends))

    def send(self, node: int, payload: bytes) -> None:
        self.nodes[node].carry_out(self.nodes[node].station.send(payload, self.now))

    def _on_the_air(self, node: Node) -> Samples:
        samples, node.to_send = np.split(node.to_send, [TICK_SYMBOLS * SPS])
        return node.speaker(samples) * np.float32(not self.is_out)

    def run(self, until: float = math.inf, is_done: Callable[[], object] = bool) -> None:
        while self.now < until and not is_done():
            for node in self.nodes:
                while node.station.wake_at <= self.now:
                    node.carry_out(node.station.advance(self.now))
            heard = self._channel.carry([*map(self._on_the_air, self.nodes)], TICK_SYMBOLS * SPS)
            self.now += self._tick
            for node, samples in zip(self.nodes, heard, strict=True):
                node.hear(samples, self.now)


def reliable_transfer(
    path: RadioPath, packets: list[bytes], seed: int, outage: tuple[float, float] = (0, 0)
) -> Network:
    """It ends when all packets have come, or the sender has given up."""
    network = Network(2, path, seed, is_reliable=True)
    sender, receiver = network.nodes
    for packet in packets:
        network.send(0, packet)
    for until in (*outage, math.inf):
        network.run(until, lambda: len(packets) in (len(receiver.received), len(sender.fates)))
        network.is_out = not network.is_out
    return network


def crowded_losses(packets: int, size: int, senses: bool, seed: int) -> float:
    """Four stations offer 30% of the channel at random times. Returns the packets that a station
    has missed, as the mean of the three that each one was for."""
    network = Network(4, RadioPath("calm", 10, symbol_rate=9600), seed, senses=senses)
    rng, seconds = np.random.default_rng(seed), len(Modem().modulate(bytes(size))) / SPS / 9600
    for at in np.cumsum(rng.exponential(seconds / 0.3, packets)):
        network.run(at)
        network.send(rng.integers(4), rng.bytes(size))
    network.run(
        is_done=lambda: not any(node.station.link.waiting_packets for node in network.nodes)
    )
    network.run(network.now + 5)
    return packets - sum(len(node.received) for node in network.nodes) / 3
