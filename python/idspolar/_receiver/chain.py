"""The whole receiver.

    samples ─ channeliser ─ detector ─ segmenter ─► Burst, any number at once        FrontEnd
    Burst ─ acquisition ─ tracker ─ framing ─► SoftFrame ─ ladder ─► Frame           frames_in
    Frames, in order of time ─ one assembler for each sender ─► Packet               Assemblers

Every decision is taken at a window's end, so nothing depends on the threads or on how the samples
are cut up.
"""

import copy
import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, TypeVar

from idspolar import _core
from idspolar._base.diagnosis import Diagnosis, Kind
from idspolar._codec.code import Code, native_code
from idspolar._dsp.signals import Samples, without_bad_samples
from idspolar._receiver.assembler import Assemblers, Output
from idspolar._receiver.burst import Burst
from idspolar._receiver.detector import are_near
from idspolar._receiver.frames import frames_in
from idspolar._receiver.framing import Mark
from idspolar._receiver.front_end import FrontEnd
from idspolar._receiver.ladder import Frame
from idspolar._receiver.monitor import SignalMonitor
from idspolar._receiver.segmenter import LOOK_BACK
from idspolar._receiver.strangers import Strangers, shows_known_symbols
from idspolar._receiver.workers import Workers
from idspolar._waveform.modulation import Modulation

HOPS_PER_BATCH, LARGEST_BATCH = 32, 1 << 20
RECENT_FRAMES = 256
IMAGE_DB = 6
LONGEST_HOP_LOOKED_AT = 1 << 17
"""A radio's own buffers make short stalls, and a longer window costs too much to redo at each."""

Event = Frame | Output
Part = TypeVar("Part")


class _Job(NamedTuple):
    burst: Burst
    frames: Future[list[Frame]]
    is_known: bool
    """A stall has brought some of its frames already."""


class _Step(NamedTuple):
    """The bursts that one window has completed."""

    jobs: list[_Job]
    settled: float
    """Any frame still to come ends after this sample."""


@dataclass
class _State:
    front_end: FrontEnd
    strangers: Strangers
    monitor: SignalMonitor
    failures: _core.FailureDiagnosis
    assemblers: Assemblers
    waiting: list[Frame] = field(default_factory=list)
    """For earlier frames of other bursts."""
    recent: deque[Frame] = field(default_factory=lambda: deque(maxlen=RECENT_FRAMES))
    early: deque[Frame] = field(default_factory=lambda: deque(maxlen=RECENT_FRAMES))
    """Those that a stall has brought before their bursts were complete."""
    looked_ahead_at: int = 0
    bad_samples: int = 0
    next_warning: int = 1


class Receiver:
    def __init__(
        self,
        code: Code,
        modulation: Modulation,
        samples_per_symbol: float,
        list_size: int = _core.DEFAULT_LIST_SIZE,
        threads: int = 1,
        time_budget: float = 0.0,
        is_sound: bool = False,
        corrects_bursts: bool = True,
    ) -> None:
        self._modulation, self._sps, self._is_sound = modulation, samples_per_symbol, is_sound
        native, bits = native_code(code), modulation.bits_per_symbol
        self._workers = Workers(
            partial(_core.FrameDecoder, native, list_size, time_budget, bits, corrects_bursts),
            threads,
        )
        front_end = FrontEnd(code, modulation, samples_per_symbol, is_sound)
        self._grid, self._layout = front_end.grid, front_end.layout
        self._state = _State(
            front_end,
            Strangers(samples_per_symbol),
            SignalMonitor(modulation, self._grid, code, is_sound),
            _core.FailureDiagnosis(native),
            Assemblers(code, samples_per_symbol, bits),
        )
        self._shared: list[object] = [code, modulation]
        self._steps: deque[_Step] = deque()
        self._events: list[Event] = []
        self.batch = min(HOPS_PER_BATCH * self._grid.hop, max(LARGEST_BATCH, self._grid.hop))
        """The samples to push at once. Smaller pushes cost more for each sample."""

    @property
    def link(self) -> Assemblers:
        return self._state.assemblers

    @property
    def monitor(self) -> SignalMonitor:
        return self._state.monitor

    def push(self, samples: Samples) -> list[Event]:
        front_end = self._state.front_end
        for first in range(0, len(samples), self.batch):
            clean = self._cleaned(samples[first : first + self.batch])
            windows, detections = front_end.detect(clean)
            self.monitor.add(clean, windows, detections)
            for index, bursts in enumerate(front_end.segment(windows, detections), windows.first):
                if bursts or self._steps or self._state.waiting or index == windows.last:
                    self._steps.append(_Step([*map(self._submit, bursts)], self._settled(index)))
                    self._collect(self._workers.depth)
        return self._pop_events()

    def _search(self, burst: Burst, is_doubted: bool) -> Future[list[Frame]]:
        layout, modulation, known = self._layout, self._modulation, self._known_in(burst)

        def work(decoder: _core.FrameDecoder) -> list[Frame]:
            if is_doubted and not shows_known_symbols(burst, modulation):
                return []
            return frames_in(burst, layout, modulation, decoder, known)

        return self._workers.submit(work)

    def _submit(self, burst: Burst) -> _Job:
        strangers = self._state.strangers
        frames = self._search(burst, not self._is_sound and strangers.doubts(burst))
        is_known = bool(self._known_in(burst))
        strangers.note(burst, lambda: is_known or bool(frames.result()))
        return _Job(burst, frames, is_known)

    def _known_in(self, burst: Burst) -> list[Frame]:
        return [
            frame
            for frame in self._state.early
            if burst.start < frame.end < burst.end + self._layout.frame * self._sps
            and are_near(
                frame.measurement.carrier_offset,
                burst.detections_in(frame.start, frame.end)[0].carrier,
                self._sps,
            )
        ]

    def _settled(self, window: int) -> float:
        state = self._state
        starts = [
            start
            for carrier, start in state.front_end.segmenter.open_signals()
            if not state.strangers.is_at(carrier)
        ]
        return (
            min([(window - LOOK_BACK) * self._grid.hop, *starts])
            + self._layout.shortest * self._sps
        )

    def _collect(self, most_steps: int) -> None:
        """Takes the steps that are done, in order, and waits until so many at most are left."""
        steps = self._steps
        while steps and (
            all(job.frames.done() for job in steps[0].jobs)
            or sum(bool(step.jobs) for step in steps) > most_steps
        ):
            step = steps.popleft()
            for job in step.jobs:
                self._state.waiting += job.frames.result()
                if not (job.is_known or job.frames.result()):
                    self.monitor.add_unknown(job.burst)
            self._release(step.settled)
            if step.settled < math.inf:
                self._events += self.link.pass_time(step.settled - self._layout.frame * self._sps)
                self._events += self.monitor.due(step.settled)

    def _release(self, before: float) -> None:
        state = self._state
        ordered = sorted(state.waiting, key=lambda frame: frame.start)
        state.waiting = [frame for frame in ordered if frame.start >= before]
        for frame in ordered[: len(ordered) - len(state.waiting)]:
            if not any(self._repeats(frame, other) for other in state.recent):
                self._take(frame)

    def _repeats(self, frame: Frame, other: Frame) -> bool:
        """Two pieces may share a frame, and a radio's mirror image of it decodes too."""
        if (apart := abs(frame.start - other.start) / self._sps) > self._layout.shortest / 2:
            return False
        is_the_same = not frame.result or frame.result.payload == other.result.payload
        ours, theirs = frame.measurement, other.measurement
        is_near = are_near(ours.carrier_offset, theirs.carrier_offset, self._sps)
        is_mirrored = are_near(ours.carrier_offset, -theirs.carrier_offset, self._sps)
        is_image = is_mirrored and apart < 0.5 and abs(ours.esn0_db - theirs.esn0_db) > IMAGE_DB
        return is_the_same and (is_near or is_image)

    def _take(self, frame: Frame) -> None:
        state = self._state
        state.recent.append(frame.without_symbols())
        self.monitor.add_frame(frame.measurement, frame.result.ok)
        self._events += [frame, *self.link.add(frame)]
        if frame.result:
            state.failures.add_good_frame()
            return
        bit = round(frame.start / self._sps * self._modulation.bits_per_symbol)
        state.failures.add_failed_frame(frame.native, bit, frame.sync_distance)
        if state.failures.needs_advice():
            self._events.append(self.why_frames_fail())

    def collect(self) -> list[Event]:
        """Waits for the bursts that are being searched."""
        self._collect(0)
        return self._pop_events()

    def stall(self, is_long: bool = False) -> list[Event]:
        """The input has paused, perhaps at a burst's end. This hands on the frames that are whole,
        and leaves the front end as it is, so that the input may go on."""
        self._collect(0)
        state = self._state
        fresh = state.front_end.channeliser.samples - state.looked_ahead_at
        is_cheap = self._grid.hop <= LONGEST_HOP_LOOKED_AT
        if (is_long and fresh) or (is_cheap and fresh > self._layout.shortest * self._sps / 2):
            state.looked_ahead_at += fresh
            for burst in self._copy_of(state.front_end).finish():
                frames = self._search(burst, state.strangers.is_at(burst.carrier)).result()
                whole = [each for each in frames if each.result or each.end_mark is not Mark.NONE]
                state.early += map(Frame.without_symbols, whole)
                state.waiting += whole
            self._release(math.inf)
        return self._pop_events()

    def stop_waiting_for_repair(self) -> list[Event]:
        return [*self.link.stop_waiting_for_repair()]

    def finish(self) -> list[Event]:
        # A flowgraph may run again, and its samples must then keep their indices.
        bursts = self._copy_of(self._state.front_end).finish()
        self._state.front_end.segmenter.finish()
        self._steps.append(_Step([*map(self._submit, bursts)], math.inf))
        self._collect(0)
        self._events += [*self.link.finish(), *self.monitor.last_diagnosis()]
        return self._pop_events()

    def _copy_of(self, part: Part) -> Part:
        shared = [*self._shared, *self.link.unchanging_parts()]
        return copy.deepcopy(part, {id(each): each for each in shared})

    def checkpoint(self) -> Callable[[], None]:
        """Call collect first. What it returns takes the receiver back to here."""
        saved, links = self._copy_of(self._state), self.link.links()
        for link in links:
            link.checkpoint()

        def roll_back() -> None:
            self._state = saved
            for link in links:
                link.roll_back()

        return roll_back

    def why_frames_fail(self) -> Diagnosis:
        return self.monitor.with_measurement(self._state.failures.advice())

    def _pop_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events

    def _cleaned(self, samples: Samples) -> Samples:
        state, (clean, bad) = self._state, without_bad_samples(samples)
        state.bad_samples += bad
        if state.bad_samples >= state.next_warning:
            state.next_warning = 2 * state.bad_samples
            self._events.append(Diagnosis(Kind.BAD_SAMPLES, {"count": state.bad_samples}))
        return clean
