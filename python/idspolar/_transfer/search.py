"""Finds the reading, and the mode or the modulation and code, with which a frame decodes.

It reads the input in every way that the probe finds plausible, listens for the modes, and tries
the codes at each sync word. It never gives up, and its memory is bounded.
"""

import enum
import itertools
import math
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from idspolar import _core
from idspolar._codec.code import Code, native_code
from idspolar._codec.decoder import DecodeResult
from idspolar._formats.probe import Probe
from idspolar._formats.readings import IqReading, Reading
from idspolar._formats.source import Chunk, Pause
from idspolar._formats.statistics import signed_or_not
from idspolar._formats.symbols import NO_SYMBOLS, Reader
from idspolar._formats.values import Format
from idspolar._receiver.chain import Receiver
from idspolar._receiver.effort import Effort
from idspolar._receiver.frame import Frame
from idspolar._transfer.receiving import Piece, Waveform

# In symbols.
STEP, OVERLAP = 6144, 2048
# In values. The receiver is given the lead too, since it finds weaker frames than the search does.
LEAD, MOST_KEPT = 1 << 19, 1 << 22
LONGEST_FRAME = 1.3
"""Over its length as sent."""
FIRST_CODE_TRIES, SWEEPS = (32, 4), (8, 64)
"""At how many first sync words the first code is tried, and all codes; then at one in how many."""
TRUSTED_ALONE = 1 << 22
"""Among more values than this, one sync word may well be chance."""
LIST_SIZE_OF_A_SWEEP, LONGEST_FRAME_SWEPT_FOR_BURSTS = 8, 4096
OPENING_BYTES = 1 << 23


class Evidence(enum.IntEnum):
    NOTHING = 0
    SIGNAL = 1
    SYNC_WORD = 2
    FRAME = 3


@dataclass(frozen=True, order=True)
class Finding:
    evidence: Evidence
    quality: float
    """Among readings with the same evidence."""
    waveform: Waveform = field(compare=False)
    code_name: str | None = field(default=None, compare=False)
    sample: NDArray[Any] = field(default_factory=lambda: NO_SYMBOLS, compare=False)
    """Some values from a sync word on."""
    mode: str | None = field(default=None, compare=False)


@dataclass
class _SyncWord:
    end: int
    waveform: Waveform
    untried: list[str]
    spared: list[str]
    """The codes to try only if no sync word follows."""
    room: float = math.inf
    """Up to the next one."""


class Lane:
    """One reading of the input: its latest values, and the best that was found in them."""

    def __init__(self, reading: Reading, waveforms: list[Waveform], search: "Search") -> None:
        self.reading, self._waveforms, self._search = reading, waveforms, search
        self._reader: Reader = reading.open()
        self._sps = waveforms[0].samples_per_symbol
        self.best = Finding(Evidence.NOTHING, 0, waveforms[0])
        self.error: ValueError | None = None
        self._kept: deque[NDArray[Any]] = deque()
        self.first = self.end = 0
        """Of the kept values."""
        self._best_at = self._examined_to = self._sync_words = 0
        self._exhibit: tuple[int, NDArray[Any]] | None = None
        """What showed the best evidence, once it is too old to be kept."""
        self._is_plausible = False
        self._pending: list[_SyncWord] = []
        self._modes: Receiver | None = None
        self._modes_from = 0
        """The index of the first value that that receiver was given."""

    def _values(self, start: float, end: float = math.inf) -> NDArray[Any]:
        parts, first = [], self.end
        for values in reversed(self._kept):
            if first <= start:
                break
            first -= len(values)
            parts.append(
                values[int(max(0, start - first)) : int(min(max(0, end - first), len(values)))]
            )
        return np.concatenate(parts[::-1]) if parts else NO_SYMBOLS

    def add(self, chunk: bytes | None, is_plausible: bool) -> None:
        """None ends the input."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # most readings end mid-sample
                values = (
                    self._reader.finish_reading() if chunk is None else self._reader.read(chunk)
                )
        except ValueError as error:
            self.error = error
            return
        self._kept.append(values)
        self.end += len(values)
        self._is_plausible |= is_plausible
        is_asleep = not self._is_plausible and self._sps > 1  # so its samples need not pile up
        if is_asleep or self.end - self._examined_to >= STEP * self._sps:
            self.examine(is_flush=False)

    def examine(self, is_flush: bool) -> None:
        """With `is_flush`, frames are tried as they stand."""
        start = max(self.first, self._examined_to - int(OVERLAP * self._sps))
        if self._waveforms[0].modulation:
            self._listen_for_modes(start, is_flush)
        has_a_mode = self.best.mode and self.best.evidence is Evidence.FRAME
        if self._is_plausible and self.end > self._examined_to and not has_a_mode:
            window = self._values(start)
            for waveform in self._waveforms:
                self._listen(waveform, window, start)
        recent = self.end - self._search.reach * self._sps
        for sync in self._pending:
            if is_flush or sync.end <= recent:  # ours may follow another code's long transmission
                sync.untried, sync.spared = sync.untried + sync.spared, []
            if self.best.evidence < Evidence.FRAME:
                self._try_codes(sync, is_flush)
        self._pending = [sync for sync in self._pending if sync.end > recent]
        if self.best.evidence < Evidence.FRAME:
            self._forget()
        self._examined_to, self._is_plausible = self.end, False

    def _note(self, finding: Finding, index: int) -> None:
        if finding.evidence > self.best.evidence and finding.evidence < Evidence.FRAME:
            self._best_at, self._exhibit = index, None
        self.best = max(self.best, finding)

    def _quality(self, sample: NDArray[Any]) -> float:
        """Settles what may decode in two ways."""
        if isinstance(self.reading, IqReading):  # as does sound with two equal channels
            return -100
        if self.reading.raw_type not in (Format.int8, Format.uint8):
            return 0
        return -(signed_or_not(sample.astype(int) & 0xFF) is not self.reading.raw_type)

    def _listen_for_modes(self, start: int, is_flush: bool) -> None:
        waveform, fresh = self._waveforms[0], self._examined_to
        if not self._is_plausible and self.end > fresh:
            self._modes = None
            return
        if self._modes is None:
            self._modes = waveform.receiver_of_modes(self._search.list_size)
            self._modes_from = fresh = start
        events = self._modes.push(self._values(fresh)) if self.end > fresh else []
        for frame in events + (self._modes.stall(is_long=True) if is_flush else []):
            if isinstance(frame, Frame) and frame.mode:
                index = self._modes_from + frame.measurement.place
                sample = self._values(index, index + 1024)
                finding = Finding(
                    Evidence.FRAME if frame.result else Evidence.SYNC_WORD,
                    frame.measurement.esn0_db + self._quality(sample),
                    waveform,
                    mode=frame.mode.name,
                )
                self._note(finding, index)

    def _listen(self, waveform: Waveform, window: NDArray[Any], start: int) -> None:
        is_heard, found = waveform.listen(window, self._search.first_code)
        if is_heard:
            self._note(Finding(Evidence.SIGNAL, 0, waveform), start)
        for end, is_sure in found:
            earlier = [sync for sync in self._pending if sync.waveform == waveform]
            if (
                earlier
                and start + end < earlier[-1].end + _core.SYNC_BITS * waveform.values_per_bit
            ):
                continue  # the last window had it too
            for sync in earlier if is_sure else []:
                sync.room, sync.spared = min(sync.room, start + end - sync.end), []
            names, count = [*self._search.codes], self._codes_due()
            spared = names[count:] if is_sure else []
            self._pending.append(_SyncWord(start + end, waveform, names[:count], spared))
            if is_sure and (earlier or end + start < TRUSTED_ALONE or not names):
                sample = window[max(0, end - _core.SYNC_BITS) :][:1024].copy()
                finding = Finding(Evidence.SYNC_WORD, self._quality(sample), waveform, None, sample)
                self._note(finding, start + end)

    def _codes_due(self) -> int:
        self._sync_words += 1
        is_swept, is_tried = (
            self._sync_words <= first or self._sync_words % period == 0
            for first, period in (SWEEPS, FIRST_CODE_TRIES)
        )
        return len(self._search.codes) if is_swept else int(is_tried)

    def _try_codes(self, sync: _SyncWord, is_flush: bool) -> None:
        per_bit, search = sync.waveform.values_per_bit, self._search
        margin = (OVERLAP if sync.waveform.modulation else 4 * _core.SYNC_BITS) * self._sps
        for name in [*sync.untried]:
            if (code := search.codes.get(name)) is None:
                continue
            length = min(sync.room, LONGEST_FRAME * code.frame_bits * per_bit) + margin / 2
            is_whole = sync.end + length <= self.end
            if not is_whole and not is_flush:
                continue
            if is_whole:
                sync.untried.remove(name)
            shortest = _core.shortest_frame(native_code(code)) * per_bit
            if min(sync.room, self.end - sync.end) < 0.97 * shortest:
                continue
            values = self._values(sync.end - margin, sync.end + length)
            quality = search.quality_with(name, sync.waveform, values)
            if quality is not None and search.accepts(name):
                sample = self._values(sync.end, sync.end + 1024)
                quality += self._quality(sample)
                self._note(Finding(Evidence.FRAME, quality, sync.waveform, name, sample), sync.end)
                return

    def _forget(self) -> None:
        overlap = int(OVERLAP * self._sps)
        lead = max(LEAD if self._is_plausible else 0, overlap)
        wanted = max(
            (self._best_at if self.best.evidence else self.end) - lead, self.end - MOST_KEPT
        )
        start = min([wanted, self.end - overlap, *(sync.end - overlap for sync in self._pending)])
        if self._modes:
            start = min(start, self._modes_from + int(self._modes.unsettled_from))
        shown_from = max(self.first, self._best_at - overlap)
        if self.best.evidence and self._exhibit is None and start > shown_from:
            self._exhibit = (
                shown_from,
                self._values(shown_from, shown_from + 2 * lead + 4 * overlap),
            )
        while self._kept and self.first + len(self._kept[0]) <= start:
            self.first += len(self._kept.popleft())

    @property
    def is_partial(self) -> bool:
        """Whether `replay` gives only an old part of the input."""
        return self._exhibit is not None and self.best.evidence < Evidence.FRAME

    def replay(self, chunks: Iterable[Chunk]) -> tuple[int, Iterator[Piece]]:
        """The index of the first value, and the kept values followed by those of `chunks`."""
        if self._exhibit and self.is_partial:
            return self._exhibit[0], iter([self._exhibit[1]])

        def pieces() -> Iterator[Piece]:
            while self._kept:
                yield self._kept.popleft()
            if self.error:
                raise self.error
            for chunk in chunks:
                yield self._reader.read(chunk) if isinstance(chunk, bytes) else chunk
            yield self._reader.finish_reading()

        return self.first, pieces()


class Search:
    def __init__(
        self,
        probe: Probe,
        waveforms_of: Callable[[Reading], list[Waveform]],
        codes: dict[str, Code],
        list_size: int = LIST_SIZE_OF_A_SWEEP,
        only_the_first: bool = False,
    ) -> None:
        """With no codes, it stops at a sync word. With `only_the_first`, the other codes are
        tried only to name the one that fits."""
        self._probe, self.list_size, self._only_the_first = probe, list_size, only_the_first
        self.codes = dict(codes)
        self.first_code: Any = next(iter(codes.values()), None)
        self.reach = OVERLAP + LONGEST_FRAME * max([0, *(c.frame_bits for c in codes.values())])
        self.lanes = [Lane(reading, waveforms_of(reading), self) for reading in probe.readings]
        self.fitting_code: str | None = None
        self.opening = bytearray()
        """The input's start, less long silences."""
        self._pauses: list[Pause] = []

    def quality_with(self, name: str, waveform: Waveform, values: NDArray[Any]) -> float | None:
        """Of the best frame that decodes: a signal's Es/N0, or 0."""
        code = self.codes[name]
        effort = Effort(self.list_size, searches_for_modes=False)
        if code is not self.first_code:
            is_short = code.frame_bits <= LONGEST_FRAME_SWEPT_FOR_BURSTS
            effort = effort._replace(list_size=LIST_SIZE_OF_A_SWEEP, corrects_bursts=is_short)
        receiver, qualities = waveform.receiver(code, effort), []
        for event in [*receiver.push(values), *receiver.finish()]:
            if isinstance(event, Frame) and event.result and not event.mode:
                qualities.append(event.measurement.esn0_db)
            elif isinstance(event, DecodeResult) and event:
                qualities.append(0)
        return max(qualities, default=None)

    def accepts(self, name: str) -> bool:
        """A frame has decoded with this code, so no other needs trying."""
        is_wanted = not self._only_the_first or self.codes[name] is self.first_code
        kept = name if is_wanted else next(iter(self.codes))
        self.codes, self.fitting_code = {kept: self.codes[kept]}, name
        return is_wanted

    @property
    def best(self) -> Lane:
        """Among equals, the probe's order decides."""

        def merit(lane: Lane) -> tuple[bool, bool, Finding]:
            # Bytes of one type, read as another, often seem to hold a signal.
            is_credible = not lane.error and self._probe.favours(lane.reading)
            has_frames = lane.best.evidence >= Evidence.SYNC_WORD
            return has_frames, has_frames or is_credible, lane.best

        return max(self.lanes, key=merit)

    def rest(self) -> Iterator[Chunk]:
        """What the search has not read, after the pause at which it stopped."""
        return itertools.chain(self._pauses, self._probe.source.take())

    def _add(self, chunk: bytes | None) -> None:
        plausible = self._probe.plausible(chunk) if chunk else self._probe.readings
        for lane in self.lanes:
            if not lane.error:
                lane.add(chunk, lane.best.evidence > Evidence.SIGNAL or lane.reading in plausible)
        is_silence = self.opening and chunk and not (len(chunk) % 48 or chunk.strip(b"\0"))
        if chunk and len(self.opening) < OPENING_BYTES and not is_silence:
            self.opening += chunk

    def _flush(self) -> None:
        for lane in self.lanes:
            lane.examine(is_flush=True)

    def run(self, most_bytes: float = math.inf) -> Lane:
        goal = Evidence.FRAME if self.codes else Evidence.SYNC_WORD
        for chunk in self._probe.source.take(most_bytes):
            if isinstance(chunk, bytes):
                self._pauses = []
                self._add(chunk)
            else:
                self._pauses.append(chunk)
                if chunk is Pause.LONG:
                    self._flush()
            if self.best.best.evidence >= goal or all(lane.error for lane in self.lanes):
                break
        else:
            self._add(None)
        self._flush()  # another reading may decode the same frame with less noise
        return self.best
