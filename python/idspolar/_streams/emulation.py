"""A channel applied to a file of symbols, which keeps its format."""

import shutil
import tempfile
from collections.abc import Iterable
from typing import Any, BinaryIO

import numpy as np

from idspolar import _core
from idspolar._streams.formats import Layout, Symbols
from idspolar._streams.recognition import Recognised


def write_symbols(stream: Iterable[Symbols], layout: Layout, output: BinaryIO) -> None:
    for symbols in stream:
        output.write(layout.write(symbols) if len(symbols) else b"")
        output.flush()
    output.write(layout.finish_writing())


def apply_channel(emulator: Any, source: Recognised, output: BinaryIO) -> None:
    if " of " in source.layout.name:
        raise ValueError(
            f"the input is {source.name}, and the others would fall out of step; save it alone"
        )
    # A flip moves a soft value to the other level.
    centre = np.float32(_core.find_levels(source.sample)[0])

    def changed(symbols: Symbols) -> Symbols:
        if symbols.dtype == np.uint8:
            return np.frombuffer(emulator.transmit(symbols)[0], np.uint8)
        return np.frombuffer(emulator.transmit(symbols - centre)[0], np.float32) + centre

    if source.container is None:
        write_symbols(map(changed, source.symbols), source.layout, output)
        return
    with tempfile.TemporaryFile() as data:  # the header gives the length, so it must wait
        write_symbols(map(changed, source.symbols), source.layout, data)
        output.write(source.container.header_for(data.tell()))
        data.seek(0)
        shutil.copyfileobj(data, output)
