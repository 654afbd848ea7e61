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
from typing import NamedTuple

from idspolar import _core
from idspolar._base.diagnosis import Diagnosis, Kind
from idspolar._codec.code import native_code
from idspolar._dsp.signals import NO_SAMPLES, Samples, without_bad_samples
from idspolar._receiver.burst import Burst
from idspolar._receiver.burst_search import BurstSearch
from idspolar._receiver.effort import Allowance, Effort
from idspolar._receiver.frame import Frame
from idspolar._receiver.framing import Mark
from idspolar._receiver.front_end import FrontEnd, Step
from idspolar._receiver.grid import are_near
from idspolar._receiver.layout import SLOWEST_CLOCK
from idspolar._receiver.links import Links, Output
from idspolar._receiver.modes.glances import Glances
from idspolar._receiver.modes.search import Context
from idspolar._receiver.monitor import SignalMonitor
from idspolar._receiver.repeats import RECENT_FRAMES, RecentFrames
from idspolar._receiver.strangers import Strangers
from idspolar._receiver.workers import Search, Workers
from idspolar._waveform.modulations import MODULATIONS
from idspolar._waveform.named_code import NamedCode

HOPS_PER_BATCH, LARGEST_BATCH = 128, 1 << 20
JOBS_REMEMBERED = 8
LONGEST_HOP_LOOKED_AT = 1 << 17
"""A radio's own buffers make short stalls, and a longer window costs too much to redo at each."""
USUAL_EFFORT = Effort()

Event = Frame | Output


class _Job(NamedTuple):
    burst: Burst
    search: Search
    known: list[Frame]
    """Those of its frames that a stall or a preview has brought already."""


class _Step(NamedTuple):
    """The bursts that one window has completed."""

    jobs: list[_Job]
    settled: float
    """Any frame still to come ends after this sample."""


class _Tally:
    """Of something that is reported the first time, and then each time that it has doubled."""

    def __init__(self, kind: Kind) -> None:
        self._kind, self._count, self._due = kind, 0, 1

    def add(self, count: int) -> list[Diagnosis]:
        self._count += count
        if self._count < self._due:
            return []
        self._due = 2 * self._count
        return [Diagnosis(self._kind, {"count": self._count})]


@dataclass
class _State:
    front_end: FrontEnd
    strangers: Strangers
    monitor: SignalMonitor
    failures: _core.FailureDiagnosis | None
    """Of the named code's frames."""
    links: Links
    recent: RecentFrames
    waiting: list[Frame] = field(default_factory=list)
    """A named code's, for earlier frames of other bursts."""
    early: deque[Frame] = field(default_factory=lambda: deque(maxlen=RECENT_FRAMES))
    """Those that a stall or a preview has brought before their bursts were complete."""
    last_jobs: deque[tuple[float, Callable[[], list[Frame]]]] = field(
        default_factory=lambda: deque(maxlen=JOBS_REMEMBERED)
    )
    """Each one's carrier and frames, from whose channel the equaliser may start."""
    looked_ahead_at: int = 0
    searched_ahead_at: int = 0
    """In a long stall, which leaves nothing out."""
    bad_samples: _Tally = field(default_factory=lambda: _Tally(Kind.BAD_SAMPLES))
    cut_searches: _Tally = field(default_factory=lambda: _Tally(Kind.EFFORT_CUT))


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
        self._workers = Workers(effort, threads)
        front_end = FrontEnd(named, samples_per_symbol, is_sound, threads=threads)
        self._grid, self._layout = front_end.grid, front_end.layout
        self._burst_search = BurstSearch(named, self._layout, effort.searches_for_modes)
        self._state = _State(
            front_end,
            Strangers(samples_per_symbol),
            SignalMonitor(named, front_end, is_sound),
            _core.FailureDiagnosis(native_code(named.code)) if named else None,
            Links(named, samples_per_symbol),
            RecentFrames(self._layout, samples_per_symbol),
        )
        self._shared: list[object] = [*MODULATIONS.values(), named and named.code]
        self._heard: deque[tuple[list[Step], Glances, Future[None] | None]] = deque()
        self._steps: deque[_Step] = deque()
        self._unfinished = 0
        """The jobs in those steps."""
        self._events: list[Event] = []
        self.batch = min(HOPS_PER_BATCH * self._grid.hop, max(LARGEST_BATCH, self._grid.hop))
        """The samples to push at once. Smaller pushes cost more for each sample."""

    @property
    def link(self) -> Links:
        return self._state.links

    @property
    def unsettled_from(self) -> float:
        """The first sample that a frame still to come may need."""
        settled = self._settled(self._state.front_end.latest())
        return settled - (self._layout.shortest + self._layout.reach_before_start) * self._sps

    @property
    def monitor(self) -> SignalMonitor:
        return self._state.monitor

    @property
    def is_busy(self) -> bool:
        """Whether bursts are being searched, whose frames `poll` will give."""
        return bool(self._steps)

    @property
    def keeps_pace(self) -> bool:
        return self._workers.is_live

    def senses_a_carrier(self, has_paused: bool = False) -> bool:
        """Anywhere in the band, and until its frames are out, so that an answer can tell of them.
        `has_paused` says that no more input is coming for now."""
        searched = (job.burst for step in self._steps for job in step.jobs)
        return self._state.front_end.is_busy(has_paused) or any(
            # Most lone detections are false alarms.
            burst.preamble or len(burst.detections) > 1
            for burst in searched
        )

    def keep_pace(self) -> None:
        """The source cannot wait. From now on `push` does not wait for the searches, and their
        effort is cut if they fall too far behind."""
        self._workers.keep_pace(self._state.front_end.samples / self._sps)

    def stop_keeping_pace(self) -> None:
        self._workers.stop_keeping_pace()

    def push(self, samples: Samples) -> list[Event]:
        for first in range(0, len(samples), self.batch):
            clean, bad = without_bad_samples(samples[first : first + self.batch])
            self._events += self._state.bad_samples.add(bad)
            self._hear(clean)
            self._collect(self._workers.depth)
        return self._pop_events()

    def _hear(self, samples: Samples) -> None:
        steps, named_preambles = self._state.front_end.push(samples)
        self.monitor.add(samples, named_preambles)
        glances = Glances(burst for step in steps for burst in step.bursts)
        future = self._workers.start_a_short_task(glances.synchronise) if glances else None
        self._heard.append((steps, glances, future))
        # While another thread has the latest, this one goes on with those before.
        while len(self._heard) > bool(future and len(samples)):
            steps, glances, ready = self._heard.popleft()
            if ready:
                ready.result()
            for step in steps:
                if step.bursts or self._named or step is steps[-1]:
                    jobs = [self._submit(burst, glances) for burst in step.bursts]
                    self._add_step(jobs, self._settled(step))

    def _catch_up(self, most_jobs: int = 0) -> None:
        self._hear(NO_SAMPLES)
        self._collect(most_jobs)

    def _add_step(self, jobs: list[_Job], settled: float) -> None:
        if self._steps and not jobs and not self._steps[-1].jobs:
            self._steps.pop()
        self._steps.append(_Step(jobs, settled))
        self._unfinished += len(jobs)

    def _search(
        self, burst: Burst, known: list[Frame], is_doubted: bool, is_brief: bool = False
    ) -> Search:
        earlier = partial(self._frames_near, burst.carrier, [*self._state.last_jobs])
        is_awaited = self.link.is_live

        def work(allowance: Allowance) -> list[Frame]:
            context = Context(allowance, known, earlier, is_awaited=is_awaited)
            return self._burst_search.frames(burst, context, is_doubted, is_brief)

        return self._workers.submit(work, self._state.front_end.samples / self._sps, is_brief)

    def _frames_near(
        self, carrier: float, jobs: list[tuple[float, Callable[[], list[Frame]]]]
    ) -> list[Frame]:
        """Those of earlier jobs on a carrier. They were submitted first, so it may wait."""
        return [
            f for other, frames in jobs if are_near(other, carrier, self._sps) for f in frames()
        ]

    def _submit(self, burst: Burst, glances: Glances | None = None) -> _Job:
        state, known, workers = self._state, self._known_in(burst), self._workers
        is_doubted = not (burst.preamble or self._is_sound) and state.strangers.doubts(burst)
        search = workers.at_once()
        if glances and not known and (frame := glances.frame_in(burst, search.allowance)):
            search.found = [frame]
        else:
            search = self._search(burst, known, is_doubted)

        def had_frames() -> bool | None:
            return (
                None if workers.is_live and not search.is_done() else bool(known or search.frames())
            )

        state.last_jobs.append((burst.carrier, lambda: known + search.frames()))
        if burst.is_preview:
            state.early += map(Frame.without_symbols, search.frames())
        else:
            state.strangers.note(burst, had_frames)
        return _Job(burst, search, known)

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

    def _settled(self, step: Step) -> float:
        is_at = self._state.strangers.is_at
        starts = [start for carrier, start in step.open_signals if not is_at(carrier)]
        return min([step.settled, *starts]) + self._layout.shortest * self._sps

    def _collect(self, most_jobs: int) -> None:
        """Takes the steps that are done, in order, and waits until so many jobs are left."""
        steps = self._steps
        while steps and (
            self._unfinished > most_jobs or all(job.search.is_due() for job in steps[0].jobs)
        ):
            step = steps.popleft()
            self._unfinished -= len(step.jobs)
            for burst, search, known in step.jobs:
                self._queue(frames := search.frames())
                if search.was_cut:
                    self._events += self._state.cut_searches.add(1)
                elif not (frames or known or burst.is_preview):
                    self.monitor.add_unknown(burst)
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
        if not (state := self._state).waiting:
            return
        ordered = sorted(state.waiting, key=lambda frame: frame.start)
        state.waiting = [frame for frame in ordered if frame.start >= before]
        for frame in ordered[: len(ordered) - len(state.waiting)]:
            self._take(frame)

    def _take(self, frame: Frame) -> None:
        state = self._state
        if not state.recent.add(frame):
            return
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
        self._catch_up()
        return self._pop_events()

    def poll(self) -> list[Event]:
        """The same for those that are done."""
        self._catch_up(self._workers.depth)
        return self._pop_events()

    def stall(self, is_long: bool = False) -> list[Event]:
        """The input has paused, perhaps at a burst's end. This hands on the frames that are whole,
        and leaves the front end as it is, so that the input may go on."""
        self._catch_up()
        state = self._state
        samples = state.front_end.samples
        fresh = samples - (state.searched_ahead_at if is_long else state.looked_ahead_at)
        is_cheap = self._grid.hop <= LONGEST_HOP_LOOKED_AT
        if (is_long and fresh) or (is_cheap and fresh > self._layout.shortest * self._sps / 2):
            state.looked_ahead_at = samples
            state.searched_ahead_at = samples if is_long else state.searched_ahead_at
            for burst in state.front_end.look_ahead():
                if not is_long and _is_still_coming(burst):
                    continue
                is_doubted = state.strangers.is_at(burst.carrier)
                search = self._search(burst, self._known_in(burst), is_doubted, not is_long)
                whole = [
                    f
                    for f in search.frames()
                    if f.result or (f.end_mark is not Mark.NONE and not search.was_cut)
                ]
                state.early += map(Frame.without_symbols, whole)
                self._queue(whole)
            self._release(math.inf)
        return self._pop_events()

    def stop_waiting_for_repair(self) -> list[Event]:
        return [*self.link.stop_waiting_for_repair()]

    def finish(self) -> list[Event]:
        self._hear(NO_SAMPLES)
        self._add_step([*map(self._submit, self._state.front_end.finish())], math.inf)
        self._collect(0)
        self._events += [*self.link.finish(), *self.monitor.last_diagnosis()]
        return self._pop_events()

    def checkpoint(self) -> Callable[[], None]:
        """Call collect first. What it returns takes the receiver back to here."""
        shared = [*self._shared, *self.link.unchanging_parts()]
        saved = copy.deepcopy(self._state, {id(each): each for each in shared})
        links = self.link.native_links()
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
