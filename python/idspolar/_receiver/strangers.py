"""Keeps other people's signals from being synchronised again and again."""

import itertools
from collections import OrderedDict, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import scipy
from scipy.special import gammainccinv

from idspolar._dsp.pulses import AMPLITUDE
from idspolar._dsp.signals import Samples, Soft, local_levels, powers
from idspolar._receiver.acquisition import trajectory_of
from idspolar._receiver.burst import Burst
from idspolar._waveform import training
from idspolar._waveform.modulation import Modulation

BURSTS_IN_FLIGHT = 3
"""A decision goes by the bursts before a channel's last so many, so threads cannot change it."""
LIKE_LEVELS = 0.5, 1.25
"""One of ours on top of a stranger, however weak, raises the level by more."""
CLEAR_RISE = 0.8
SEARCH_PERIOD = 32
MOST_CHANNELS = 4096
BAND_REACH, NARROW, FINE_BINS = 0.7, 0.25, 4
"""The first two are in cycles a symbol. A width is that of an even spectrum which is as
concentrated in groups of so many bins."""
BLOCK_SYMBOLS = 32
"""A clock that is 2% off stays in step for this long."""
FALSE_ALARMS, TAIL = 5e-8, 0.005
"""The first is for each symbol."""


@dataclass
class _Channel:
    unsettled: deque[tuple[float, Callable[[], bool | None]]] = field(default_factory=deque)
    """Each burst's level, and whether it had frames. That may have to be waited for, or is None
    if there is no time to wait."""
    strange_level: float = 0.0
    """That of the last burst with no frame, unless one with frames has come since."""
    doubted: int = 0


def _level(burst: Burst) -> float:
    return max([each.level for each in burst.detections])


def is_clear(burst: Burst) -> bool:
    """Whether it is strong enough for `shows_known_symbols` to be trusted."""
    return bool(np.median([each.rise for each in burst.detections]) > CLEAR_RISE)


def is_a_keyed_carrier(burst: Burst) -> bool:
    """Such as a remote control's. It has a line in its square, as only our BPSK has, and is
    narrower than echoes leave that. A frame beside it would be wider in two windows in a row."""
    detections = burst.detections
    if 2 * sum(each.is_exact for each in detections) <= len(detections) or not is_clear(burst):
        return False
    rows = burst.group_powers([d.window for d in detections], burst.carrier, BAND_REACH, FINE_BINS)
    rows = np.vstack([rows, rows.sum(axis=0)]) / (rows.max() + 1e-300)
    groups = rows.sum(axis=1) ** 2 / (np.square(rows).sum(axis=1) + 1e-300)
    *are_wide, is_wide = groups * FINE_BINS > NARROW * burst.grid.bins_per_symbol_rate
    return not is_wide and not any(map(all, itertools.pairwise(are_wide)))


class Strangers:
    """Remembers, for each symbol rate of the band, what was heard there in vain."""

    def __init__(self, samples_per_symbol: float) -> None:
        self._sps = samples_per_symbol
        self._channels: OrderedDict[int, _Channel] = OrderedDict()

    def _channel(self, carrier: float) -> _Channel:
        channel = self._channels.setdefault(key := round(carrier * self._sps), _Channel())
        self._channels.move_to_end(key)
        if len(self._channels) > MOST_CHANNELS:
            self._channels.popitem(last=False)
        while len(channel.unsettled) > BURSTS_IN_FLIGHT:
            level, outcome = channel.unsettled[0]
            if (had_frames := outcome()) is None:
                break
            channel.unsettled.popleft()
            channel.strange_level = 0.0 if had_frames else level
        return channel

    def is_at(self, carrier: float) -> bool:
        channel = self._channels.get(round(carrier * self._sps))
        return bool(channel and channel.doubted)

    def doubts(self, burst: Burst) -> bool:
        """Whether it looks like a stranger's, and so must show known symbols to be searched."""
        channel = self._channel(burst.carrier)
        lowest, highest = (share * channel.strange_level for share in LIKE_LEVELS)
        is_like = lowest < _level(burst) < highest and (
            is_clear(burst) or burst.own_start > -np.inf
        )
        channel.doubted = channel.doubted + 1 if is_like else 0
        return channel.doubted % SEARCH_PERIOD > 0

    def note(self, burst: Burst, had_frames: Callable[[], bool | None]) -> None:
        if burst.preamble:  # it is ours, whatever the searches before it find
            channel = self._channel(burst.carrier)
            channel.unsettled.clear()
            channel.strange_level = 0.0
        elif len(burst.detections) > 2 or is_clear(burst):  # or a false alarm
            self._channel(burst.carrier).unsettled.append((_level(burst), had_frames))


def _changes(samples: Samples, samples_per_symbol: float) -> Samples:
    """From each symbol to the next. A carrier that is off only turns them all alike."""
    lag = round(samples_per_symbol)
    changes = samples[lag:] * samples[:-lag].conj()
    changes /= np.abs(changes) + np.float32(
        0.5
    )  # or a signal's sudden start would look like a match
    return changes - changes.mean()


@cache
def _exceeded(probability: float, degrees: int) -> float:
    """What a chi-squared variable passes so often."""
    return float(2 * gammainccinv(degrees / 2, probability))


@cache
def _known_blocks(modulation: Modulation, samples_per_symbol: float) -> list[list[Samples]]:
    """Of the preamble, the sync word and the postamble, whose bits are paired otherwise in QPSK."""
    modulator, bits = modulation.modulator(samples_per_symbol), modulation.bits_per_symbol
    sync_word = (training.SYNC > 0).astype(np.uint8)
    sent = np.concatenate([modulator.begin(), modulator.send(sync_word), modulator.end()])
    changes = _changes(sent / np.float32(AMPLITUDE), samples_per_symbol)
    first, size = round(5 * samples_per_symbol), round(BLOCK_SYMBOLS * samples_per_symbol)
    blocks = [changes[first + i * size :][:size] for i in range(10 // bits)]
    return [blocks[: 4 // bits], blocks[4 // bits : 6 // bits], blocks[6 // bits :]][: 1 + bits]


def shows_known_symbols(burst: Burst, modulation: Modulation) -> bool:
    """A correlation that needs neither carrier nor clock, and so costs little."""
    trajectory = trajectory_of(burst, burst.start, burst.end)
    baseband = burst.baseband(burst.start, burst.end, trajectory, modulation)
    sps = baseband.samples_per_symbol
    if len(baseband.samples) < 8 * BLOCK_SYMBOLS * sps:
        return False
    changes = _changes(baseband.samples * (1 / local_levels(baseband.samples)), sps)
    degrees = modulation.bits_per_symbol  # one bit a symbol leaves the changes on a line

    def scores(values: Samples, block: Samples) -> Soft:
        """Scaled by their own tail, which depends on the stranger's modulation."""
        fits = powers(scipy.signal.oaconvolve(values, block[::-1].conj(), "valid"))
        tail = np.partition(fits, rank := int((1 - TAIL) * len(fits)))[rank]
        return fits * np.float32(_exceeded(TAIL, degrees) / (tail + 1e-20))

    for values in [changes] if modulation.has_squared_line else [changes, changes.conj()]:
        for blocks in _known_blocks(modulation, sps):
            size = len(blocks[0])
            count = len(values) - len(blocks) * size + 1
            total = sum(scores(values, each)[i * size :][:count] for i, each in enumerate(blocks))
            if np.max(total) > _exceeded(FALSE_ALARMS, degrees * len(blocks)):
                return True
    return False


def is_a_strangers(burst: Burst, modulations: Iterable[Modulation]) -> bool:
    """For one in which a first look has found nothing."""
    return is_clear(burst) and not any(shows_known_symbols(burst, each) for each in modulations)
