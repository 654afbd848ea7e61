"""A file as a stream of frames in the format of packet_tx, and as a code's or a mode's signal."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from idspolar import _core
from idspolar._base.checks import Bits
from idspolar._codec.code import Code, native_code
from idspolar._dsp.signals import Samples
from idspolar._formats.source import Chunk, Pause
from idspolar._link.sender import FileSender, Sender
from idspolar._waveform.mode_burst import MOST_SAMPLES_AT_ONCE, BurstModulator
from idspolar._waveform.modes import Mode
from idspolar._waveform.modulation import Modulation, Modulator

RADIO_REPAIR = 0.1


def _frames(code: Code, chunks: Iterable[Chunk], repair: float) -> Iterator[tuple[Bits, bool]]:
    """Also says whether the sender falls silent after them."""
    transmitter, left = _core.Transmitter(native_code(code), True, repair), b""
    for chunk in chunks:
        if isinstance(chunk, bytes):
            data = left + chunk
            whole = len(data) - len(data) % transmitter.one_frame_bytes
            left = data[whole:]
            yield np.frombuffer(transmitter.send(data[:whole]), np.uint8), False
        elif chunk is Pause.LONG:
            yield np.frombuffer(transmitter.repair(), np.uint8), True
    yield np.frombuffer(transmitter.send(left) + transmitter.end_mark(), np.uint8), True


def encode_stream(code: Code, chunks: Iterable[Chunk], repair: float = 0.0) -> Iterator[Bits]:
    """Every frame is a packet of its own, so that a lost frame costs only its own bytes. At a long
    pause, the repair frames that are owed are sent."""
    return (bits for bits, _ in _frames(code, chunks, repair))


def modulate_stream(
    code: Code,
    chunks: Iterable[Chunk],
    repair: float,
    modulation: Modulation,
    samples_per_symbol: float,
) -> Iterator[Samples]:
    """The frames go back to back. A long pause in the input ends the burst."""
    step = int(MOST_SAMPLES_AT_ONCE / samples_per_symbol)
    modulator: Modulator | None = None
    for bits, ends_the_burst in _frames(code, chunks, repair):
        for first in range(0, len(bits), step):
            if modulator is None:
                modulator = modulation.modulator(samples_per_symbol)
                yield modulator.begin()
            yield modulator.send(bits[first : first + step])
        if modulator and ends_the_burst:
            yield modulator.end()
            modulator = None


def _with_usual_repair(mode: Mode, chunks: Iterable[Chunk]) -> tuple[float, Iterable[Chunk]]:
    """A file of one frame gets none, since its repair frame would double its time."""
    rest, start, room = iter(chunks), b"", Sender().file_room(mode.capacities)
    for chunk in rest:
        start += chunk if isinstance(chunk, bytes) else b""
        if len(start) > room:
            return RADIO_REPAIR, chain([start], rest)
        if start and chunk is Pause.LONG:
            return RADIO_REPAIR, chain([start, chunk], rest)
    return 0.0, [start]


def _bodies(file: FileSender, chunks: Iterable[Chunk]) -> Iterator[tuple[list[bytes], bool]]:
    """Also says whether the sender falls silent after them."""
    for chunk in chunks:
        if isinstance(chunk, bytes):
            yield file.write(chunk), False
        elif chunk is Pause.LONG:
            yield file.pause(), True
    yield file.end(), True


def modulate_in_mode(
    mode: Mode,
    chunks: Iterable[Chunk],
    repair: float | None,
    samples_per_symbol: float,
    sender: int | None = None,
    lead_in: int = 0,
) -> Iterator[Samples]:
    """The same in a mode. With None for `repair`, it is the usual one."""
    if repair is None:
        repair, chunks = _with_usual_repair(mode, chunks)
    file = FileSender(Sender(sender, repair), mode.capacities)
    modulator: BurstModulator | None = None
    for bodies, ends_the_burst in _bodies(file, chunks):
        for body in bodies:
            if modulator is None:
                modulator = BurstModulator(mode, samples_per_symbol, lead_in)
                yield from modulator.begin()
            yield from modulator.send(body)
        if modulator and ends_the_burst:
            yield modulator.end()
            modulator = None
