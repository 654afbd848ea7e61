"""A channel applied to a file of symbols, which keeps its format."""

import itertools
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from idspolar import _core
from idspolar._formats import statistics
from idspolar._formats.probe import Probe, Request
from idspolar._formats.readings import SymbolReading
from idspolar._formats.recording import Recording
from idspolar._formats.source import Chunk
from idspolar._formats.symbols import (
    Layout,
    Symbols,
    UnpackedBits,
    as_soft,
    binary_layout,
    write_symbols,
)
from idspolar._formats.values import Format
from idspolar._transfer.receiving import Waveform
from idspolar._transfer.search import Search

MOST_BYTES_JUDGED = 1 << 24


def _find_layout(recording: Recording, kind: Format, seen: list[bytes]) -> tuple[Layout, Symbols]:
    """Also gives some symbols that show the two levels. What it reads goes to `seen`."""

    def noting() -> Iterator[Chunk]:
        for chunk in recording.chunks:
            seen.extend([chunk] if isinstance(chunk, bytes) else [])
            yield chunk

    probe = Probe(replace(recording, chunks=noting()), Request(kind))
    probe.readings = [each for each in probe.readings if isinstance(each, SymbolReading)]
    if not probe.readings:
        raise ValueError("the input is complex; save one real value for each symbol")
    lane = Search(probe, lambda _: [Waveform()], {}).run(MOST_BYTES_JUDGED)
    reading, data = lane.reading, b"".join(seen)
    if lane.error:
        raise lane.error
    assert isinstance(reading, SymbolReading)
    if reading.is_one_of_several:
        raise ValueError(
            f"the input is {reading.name}, and the others would fall out of step; save it alone"
        )
    layout = reading.open()
    if reading.raw_type and not data.translate(None, b"\0\1"):
        layout = UnpackedBits()
    elif reading.raw_type and not lane.best.evidence:
        guess, is_safe = statistics.guess_symbols(data)
        layout = binary_layout(guess)
        reading = SymbolReading(lambda: binary_layout(guess))
        if not is_safe:
            warnings.warn(
                f"the input has no sync word, so its format is a guess: {guess.value}; "
                "give --format if that is wrong",
                stacklevel=1,
            )
    return layout, lane.best.sample if lane.best.evidence else reading.open().read(data)[
        -(1 << 16) :
    ]


def apply_channel(
    emulator: _core.Emulator, recording: Recording, kind: Format, output: BinaryIO
) -> None:
    if recording.container and not recording.header_for:
        raise ValueError(
            f"the input is {recording.container}, which this command cannot write back; save its "
            "symbols raw, as .npy or as plain WAV"
        )
    seen: list[bytes] = []
    recording = replace(recording, chunks=iter(recording.chunks))
    layout, sample = _find_layout(recording, kind, seen)
    # A flip moves a soft value to the other level.
    centre = np.float32(_core.find_levels(as_soft(sample))[0])

    def changed(symbols: Symbols) -> Symbols:
        if symbols.dtype == np.uint8:
            return np.frombuffer(emulator.transmit(symbols)[0], np.uint8)
        return np.frombuffer(emulator.transmit(symbols - centre)[0], np.float32) + centre

    def stream() -> Iterator[Symbols]:
        for chunk in itertools.chain(seen, recording.chunks):
            if isinstance(chunk, bytes):
                yield changed(layout.read(chunk))
        yield changed(layout.finish_reading())

    if recording.header_for is None:
        write_symbols(stream(), layout, output)
        return
    with tempfile.TemporaryFile() as data:  # the header gives the length, so it must wait
        write_symbols(stream(), layout, data)
        output.write(recording.header_for(data.tell()))
        data.seek(0)
        shutil.copyfileobj(data, output)
