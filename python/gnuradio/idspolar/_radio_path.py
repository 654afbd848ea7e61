"""idspolar.RadioPath as a block."""

from typing import Any

import numpy as np
from gnuradio.idspolar._queued import QueuedBlock
from numpy.typing import NDArray

from idspolar import RadioPath
from idspolar._base.checks import as_generator, check_type
from idspolar._emulation.path import Emulator


class radio_path(QueuedBlock):
    """Complex samples through a RadioPath, or the path of that name. No tag crosses it.

    The phase, the carrier, the clock and the echoes are drawn once, from `seed`. The setters work
    while the flowgraph runs.
    """

    def __init__(self, path: RadioPath | str = "calm", seed: int = 0) -> None:
        super().__init__("idspolar_radio_path", np.complex64, [np.complex64])
        self._emulator = Emulator(RadioPath(), as_generator(seed))
        self.set_path(path)

    def set_path(self, path: RadioPath | str) -> None:
        path = RadioPath(path) if isinstance(path, str) else path
        if check_type("path", path, RadioPath, "a RadioPath, or a path's name").sound:
            raise ValueError("the path has sound=True, and this block is complex; leave that out")
        self._emulator.path = path

    def set_esn0_db(self, esn0_db: float) -> None:
        self._emulator.change(esn0_db=esn0_db)

    def set_carrier_offset(self, cycles_a_sample: float) -> None:
        self._emulator.change(carrier_offset=cycles_a_sample)

    def set_clock_offset(self, share: float) -> None:
        self._emulator.change(clock_offset=share)

    def set_jitter(self, symbols: float) -> None:
        self._emulator.change(jitter=symbols)

    def set_phase_noise(self, degrees: float) -> None:
        self._emulator.change(phase_noise=degrees)

    def drop_buffer(self) -> None:
        """Loses the samples of the next `drop_length` symbols."""
        self._emulator.drop_buffer()

    def fades(self) -> int:
        return self._emulator.fades.count

    def buffers_dropped(self) -> int:
        return self._emulator.drops.count

    def take(self, items: NDArray[Any], first: int) -> None:
        self.send(self._emulator.process(items))

    def finish(self) -> None:
        self.send(self._emulator.finish())
