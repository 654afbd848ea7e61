"""A file as a stream of frames in the format of packet_tx, and those as a signal."""

from collections.abc import Iterable, Iterator

import numpy as np

from idspolar import _core
from idspolar._base.checks import Bits
from idspolar._codec.code import Code, native_code
from idspolar._dsp.signals import Samples
from idspolar._formats.source import Chunk, Pause
from idspolar._waveform.modulation import Modulation, Modulator

MOST_SAMPLES_AT_ONCE = 1 << 18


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
