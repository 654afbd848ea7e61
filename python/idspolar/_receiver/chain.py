"""The whole receiver.

    samples ─ channeliser ─ detector ─ segmenter ─► Burst, any number at once        FrontEnd
    Burst ─ acquisition ─ tracker ─ framing ─► SoftFrame ─ ladder ─► Frame           frames_in
    Burst ─ preamble ─ synchronisation or equaliser ─ pilots ─ ladder ─► Frame       mode_frames_in
    Frames ─ one account for each sender ─► Packet                                   Links

Every decision is taken at a window's end, or at that of an announced frame, so nothing depends on
the threads or on how the samples are cut up.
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
from idspolar._codec.code import native_code
from idspolar._dsp.signals import Samples, without_bad_samples
from idspolar._receiver.burst import Burst
from idspolar._receiver.detector import are_near
from idspolar._receiver.frames import frames_in
from idspolar._receiver.framing import Mark
from idspolar._receiver.front_end import FrontEnd
from idspolar._receiver.ladder import Frame
from idspolar._receiver.layout import SLOWEST_CLOCK, Layout
from idspolar._receiver.links import Links, Output
from idspolar._receiver.modes.finder import GHOST_LEVEL, GHOST_SYMBOLS
from idspolar._receiver.modes.search import Context, mode_frames_in, shows_echoed_training
from idspolar._receiver.monitor import SignalMonitor
from idspolar._receiver.named_echoes import equalised_frames
from idspolar._receiver.strangers import Strangers, shows_known_symbols
from idspolar._receiver.workers import Decoders, Effort, Workers
from idspolar._waveform.modulations import MODULATIONS
from idspolar._waveform.named_code import NamedCode

HOPS_PER_BATCH, LARGEST_BATCH = 32, 1 << 20
RECENT_FRAMES, JOBS_REMEMBERED = 256, 8
IMAGE_DB = 6
LONGEST_HOP_LOOKED_AT = 1 << 17
"""A radio's own buffers make short stalls, and a longer window costs too much to redo at each."""
USUAL_EFFORT = Effort()

Event = Frame | Output
Part = TypeVar("Part")


class _Job(NamedTuple):
    burst: Burst
    frames: Future[list[Frame]]
    is_known: bool
    """A stall has brought some of its frames already, or it will come again."""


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
    failures: _core.FailureDiagnosis | None
    """Of the named code's frames."""
    links: Links
    waiting: list[Frame] = field(default_factory=list)
    """A named code's, for earlier frames of other bursts."""
    recent: deque[Frame] = field(default_factory=lambda: deque(maxlen=RECENT_FRAMES))
    early: deque[Frame] = field(default_factory=lambda: deque(maxlen=RECENT_FRAMES))
    """Those that a stall or a preview has brought before their bursts were complete."""
    last_jobs: deque[tuple[float, Callable[[], list[Frame]]]] = field(
        default_factory=lambda: deque(maxlen=JOBS_REMEMBERED)
    )
    """Each one's carrier and frames, from whose channel the equaliser may start."""
    looked_ahead_at: int = 0
    bad_samples: int = 0
    next_warning: int = 1


def _is_still_coming(burst: Burst) -> bool:
    """Whether it is an announced frame, of which even a fast clock would not have sent all."""
    heard = SLOWEST_CLOCK * (burst.end - burst.own_start)
    return burst.preamble is not None and heard < burst.own_end - burst.own_start


class Receiver:
    def __init__(
        self,
        named: NamedCode | None,
        samples_per_symbol: float,
        effort: Effort = USUAL_EFFORT,
        threads: int = 1,
        is_sound: bool = False,
    ) -> None:
        self._named, self._sps, self._is_sound = named, samples_per_symbol, is_sound
        self._searches_for_modes = effort.searches_for_modes
        self._workers = Workers(named, effort, threads)
        front_end = FrontEnd(named, samples_per_symbol, is_sound)
        self._grid, self._layout = front_end.grid, front_end.layout
        self._state = _State(
            front_end,
            Strangers(samples_per_symbol),
            SignalMonitor(named, self._grid, is_sound),
            _core.FailureDiagnosis(native_code(named.code)) if named else None,
            Links(named, samples_per_symbol),
        )
        self._shared: list[object] = [*MODULATIONS.values(), named and named.code]
        self._steps: deque[_Step] = deque()
        self._events: list[Event] = []
        self.batch = min(HOPS_PER_BATCH * self._grid.hop, max(LARGEST_BATCH, self._grid.hop))
        """The samples to push at once. Smaller pushes cost more for each sample."""

    @property
    def link(self) -> Links:
        return self._state.links

    @property
    def unsettled_from(self) -> float:
        """The first sample that a frame still to come may need."""
        return (
            self._settled() - (self._layout.shortest + self._layout.reach_before_start) * self._sps
        )

    @property
    def monitor(self) -> SignalMonitor:
        return self._state.monitor

    def push(self, samples: Samples) -> list[Event]:
        front_end = self._state.front_end
        for first in range(0, len(samples), self.batch):
            clean = self._cleaned(samples[first : first + self.batch])
            heard, last = front_end.detect(clean), front_end.window
            self.monitor.add(clean, heard)
            for bursts in front_end.segment(heard):
                is_last = last < front_end.window == heard.windows.last
                if bursts or self._steps or self._state.waiting or is_last:
                    self._steps.append(_Step([*map(self._submit, bursts)], self._settled()))
                    self._collect(self._workers.depth)
        return self._pop_events()

    def _search(
        self, burst: Burst, is_doubted: bool, is_brief: bool = False
    ) -> Future[list[Frame]]:
        """A brief search leaves out those of the modes' frames that were not announced."""
        layout, named, known = self._layout, self._named, self._known_in(burst)
        modulations = [named.modulation] if named else [*MODULATIONS.values()]
        earlier = self._frames_before(burst)

        def work(decoders: Decoders) -> list[Frame]:
            context = Context(decoders.for_layout, known, earlier)
            if burst.is_preview and not self._searches_for_modes:
                return []
            if burst.preamble or burst.is_preview:
                return mode_frames_in(burst, context)
            if is_doubted and not (
                any(shows_known_symbols(burst, each) for each in modulations)
                or (burst.own_start == -math.inf and shows_echoed_training(burst))
            ):
                return []
            good, failed = [], []
            if named and decoders.named:
                own = [frame for frame in known if not frame.mode]
                frames = frames_in(burst, layout, named.modulation, decoders.named, own)
                good, failed = [f for f in frames if f.result], [f for f in frames if not f.result]
                if (good or own) and not failed:
                    return good
                decode = partial(equalised_frames, named=named, decoder=decoders.named)
                context = context._replace(known=[*known, *good], of_named_code=decode)
            if not is_brief and self._searches_for_modes:
                good += mode_frames_in(burst, context)
            return good + [each for each in failed if not any(map(each.overlaps, good))]

        return self._workers.submit(work)

    def _frames_before(self, burst: Burst) -> Callable[[], list[Frame]]:
        """Those of the last jobs on its carrier. They were submitted first, so it may wait."""
        jobs = [
            frames
            for carrier, frames in self._state.last_jobs
            if are_near(carrier, burst.carrier, self._sps)
        ]
        return lambda: [frame for frames in jobs for frame in frames()]

    def _submit(self, burst: Burst) -> _Job:
        state, known = self._state, self._known_in(burst)
        is_doubted = not (burst.preamble or self._is_sound) and state.strangers.doubts(burst)
        frames = self._search(burst, is_doubted)
        state.last_jobs.append((burst.carrier, lambda: known + frames.result()))
        if burst.is_preview:
            state.early += map(Frame.without_symbols, frames.result())
        elif burst.preamble:
            state.strangers.note(burst, lambda: True)
        else:
            state.strangers.note(burst, lambda: bool(known or frames.result()))
        return _Job(burst, frames, bool(known) or burst.is_preview)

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

    def _settled(self) -> float:
        state, window = self._state, self._state.front_end.window
        starts = [claim.start for claim in state.front_end.segmenter.awaited()] + [
            start
            for carrier, start in state.front_end.segmenter.open_signals()
            if not state.strangers.is_at(carrier)
        ]
        return (
            min([(window - state.front_end.segmenter.look_back) * self._grid.hop, *starts])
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
                self._queue(job.frames.result())
                if not (job.is_known or job.frames.result()):
                    self.monitor.add_unknown(job.burst)
            self._release(step.settled)
            if step.settled < math.inf:
                self._events += self.link.pass_time(step.settled - self._layout.frame * self._sps)
                self._events += self.monitor.due(step.settled)

    def _queue(self, frames: list[Frame]) -> None:
        """A mode's frame names its sender, and so waits for no other."""
        for frame in frames:
            if frame.mode:
                self._take(frame)
            else:
                self._state.waiting.append(frame)

    def _release(self, before: float) -> None:
        state = self._state
        ordered = sorted(state.waiting, key=lambda frame: frame.start)
        state.waiting = [frame for frame in ordered if frame.start >= before]
        for frame in ordered[: len(ordered) - len(state.waiting)]:
            self._take(frame)

    def _repeats(self, frame: Frame, other: Frame) -> bool:
        """Two pieces may share a frame. A late echo or a radio's mirror image of it decodes too,
        and with no noise so do its far sidelobes."""
        shortest = Layout.of_modes().shortest if frame.mode else self._layout.shortest
        apart = abs(frame.start - other.start) / self._sps
        if apart > shortest / 2 and not (frame.mode is other.mode and frame.overlaps(other)):
            return False
        if apart < GHOST_SYMBOLS and frame.power < GHOST_LEVEL * other.power:
            return True
        is_the_same = not frame.result or frame.result.payload == other.result.payload
        ours, theirs = frame.measurement, other.measurement
        is_near = are_near(ours.carrier_offset, theirs.carrier_offset, self._sps)
        is_mirrored = are_near(ours.carrier_offset, -theirs.carrier_offset, self._sps)
        is_image = is_mirrored and apart < 0.5 and abs(ours.esn0_db - theirs.esn0_db) > IMAGE_DB
        return is_the_same and (is_near or is_image)

    def _take(self, frame: Frame) -> None:
        state = self._state
        if any(self._repeats(frame, other) for other in state.recent):
            return
        state.recent.append(frame.without_symbols())
        self._events += [frame, *self.link.add(frame), *self.monitor.add_frame(frame)]
        if frame.mode or not state.failures:
            return
        if frame.result:
            state.failures.add_good_frame()
            return
        bit = round(frame.start / self._sps * frame.symbols.bits_per_symbol)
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
        fresh = state.front_end.samples - state.looked_ahead_at
        is_cheap = self._grid.hop <= LONGEST_HOP_LOOKED_AT
        if (is_long and fresh) or (is_cheap and fresh > self._layout.shortest * self._sps / 2):
            state.looked_ahead_at += fresh
            for burst in self._copy_of(state.front_end).finish():
                if not is_long and _is_still_coming(burst):
                    continue
                is_doubted = state.strangers.is_at(burst.carrier)
                frames = self._search(burst, is_doubted, is_brief=not is_long).result()
                whole = [each for each in frames if each.result or each.end_mark is not Mark.NONE]
                state.early += map(Frame.without_symbols, whole)
                self._queue(whole)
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
        saved, links = self._copy_of(self._state), self.link.native_links()
        for link in links:
            link.checkpoint()

        def roll_back() -> None:
            self._state = saved
            for link in links:
                link.roll_back()

        return roll_back

    def why_frames_fail(self) -> Diagnosis:
        failures, of_a_mode = self._state.failures, self.monitor.why_a_mode_fails()
        if of_a_mode or not failures:
            return of_a_mode or Diagnosis(Kind.TOO_SHORT)
        return self.monitor.with_measurement(failures.advice())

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
