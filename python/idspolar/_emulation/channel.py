"""One channel that several stations share."""

from collections.abc import Sequence

import numpy as np

from idspolar._dsp.signals import Samples
from idspolar._emulation.path import Emulator, RadioPath


class SharedChannel:
    """Each station hears the sum of the others through a path of its own. Unless it is duplex, it
    hears only noise while it sends."""

    def __init__(
        self, stations: int, path: RadioPath, rng: np.random.Generator, is_duplex: bool = False
    ) -> None:
        self._paths, self._is_duplex = [Emulator(path, rng) for _ in range(stations)], is_duplex

    def carry(self, sent: Sequence[Samples], count: int) -> list[Samples]:
        """`count` samples' time. A station that sends fewer is silent for the rest."""
        heard = []
        for listener, path in enumerate(self._paths):
            mixed = np.zeros(count, np.complex64)
            for samples in (*sent[:listener], *sent[listener + 1 :]):
                mixed[: len(samples)] += samples
            mixed[: 0 if self._is_duplex else len(sent[listener])] = 0
            heard.append(path.process(mixed))
        return heard
