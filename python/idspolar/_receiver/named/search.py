"""From a Burst to its named code's frames. Any thread may do it."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial

from idspolar._receiver.acquisition import acquisitions
from idspolar._receiver.burst import Burst
from idspolar._receiver.effort import Allowance
from idspolar._receiver.frame import Frame
from idspolar._receiver.framing import NEAR, Anchor, Mark, Marks
from idspolar._receiver.layout import EDGE, SLOWEST_CLOCK, Layout
from idspolar._receiver.named.ladder import Ladder
from idspolar._receiver.strangers import is_a_strangers
from idspolar._waveform.modulation import Modulation
from idspolar._waveform.named_code import NamedCode

# In symbols.
SCAN = (1024, 5000)
"""Least and most. Longer segments show spectral lines better; shorter ones hold one sender."""
SHORTEST_SEGMENT = 96
HARMLESS_EXCESS = 1.12
LEAST_HEARD = 0.6
"""The share of a frame that must lie where a signal is heard, unless it has a preamble."""

EarlierFrames = Callable[[], Sequence[Frame]]


def views_of(
    burst: Burst,
    start: float,
    end: float,
    layout: Layout,
    modulation: Modulation,
    mirrors: Sequence[bool] = (False, True),
) -> Iterator[Marks]:
    """A segment's marks under each guess at its carrier. Only QPSK minds a mirrored spectrum."""
    start, end = max(start, burst.start), min(end, burst.end)
    if end - start >= SHORTEST_SEGMENT * burst.grid.samples_per_symbol:
        for symbols in acquisitions(burst, start, end, modulation):
            for is_mirrored in mirrors if modulation.bits_per_symbol > 1 else [False]:
                yield Marks(symbols, layout, is_mirrored)


class _Search:
    """Scans for marks, and walks both ways from each frame that they lead to. All in samples."""

    def __init__(
        self, burst: Burst, layout: Layout, modulation: Modulation, earlier: EarlierFrames | None
    ) -> None:
        self._earlier = earlier
        self._burst, self._layout, self._modulation = burst, layout, modulation
        self._sps, hop = burst.grid.samples_per_symbol, burst.grid.hop
        self._heard = (
            (burst.detections[0].window - 1) * hop,
            (burst.detections[-1].window + 1) * hop,
        )
        self._length, self._near = layout.frame * self._sps, 2 * NEAR * self._sps
        self._tried: list[Anchor] = []
        self.frames: list[Frame] = []

    def _start_of(self, anchor: Anchor) -> float:
        return anchor.sample_index - (0 if anchor.is_start else self._length)

    def _slack(self, anchor: Anchor) -> float:
        return self._near + (0 if anchor.is_start else (SLOWEST_CLOCK - 1) * self._length)

    def _may_be_own(self, anchor: Anchor) -> bool:
        start, slack, burst = self._start_of(anchor), self._slack(anchor), self._burst
        heard = min(start + self._length, self._heard[1]) - max(start, self._heard[0])
        return burst.own_start - slack <= start < burst.own_end + slack and (
            heard > LEAST_HEARD * self._length or anchor.is_a_likely_start
        )

    def _is_explained_by(self, frame: Frame, anchor: Anchor) -> bool:
        start, layout = self._start_of(anchor), self._layout
        if abs(frame.start - start) < self._slack(anchor):
            return True
        if anchor.is_start and anchor.mark is Mark.TRAINING:  # which may be the frame's postamble
            behind = (start - frame.end) / self._sps - layout.training - layout.sync
            if abs(behind) < 2 * NEAR:
                return True
        shared = min(frame.end, start + self._length) - max(frame.start, start)
        cuts_it_off = anchor.mark is Mark.PREAMBLE and not frame.result
        return shared > self._length / 4 and not cuts_it_off

    def _was_tried_as(self, other: Anchor, anchor: Anchor) -> bool:
        is_there = abs(self._start_of(other) - self._start_of(anchor)) < self._slack(anchor)
        is_no_better = other.is_likely or not anchor.is_likely
        return is_there and is_no_better and other.is_mirrored == anchor.is_mirrored

    def _is_worth_trying(self, anchor: Anchor) -> bool:
        return (
            self._may_be_own(anchor)
            and not any(self._is_explained_by(frame, anchor) for frame in self.frames)
            and not any(self._was_tried_as(other, anchor) for other in self._tried)
        )

    def _views_of(self, anchor: Anchor, scan: Marks | None) -> Iterator[Marks]:
        """The frame's burst alone, since what lies round it would spoil the estimates."""
        layout, sps, start = self._layout, self._sps, self._start_of(anchor)
        before, after = layout.training + layout.sync + EDGE, layout.training + EDGE / 2
        slack = (SLOWEST_CLOCK - 1) * self._length
        first = start - before * sps - slack * (not anchor.is_start)
        last = start + self._length + after * sps + slack * anchor.is_start
        is_close = False
        if scan and (frame := scan.frame_at(anchor)) and frame.end:
            first = scan.sample_at(frame.start.symbol_index - before)
            last = scan.sample_at(frame.end.symbol_index + after)
            length = frame.end.symbol_index - frame.start.symbol_index + before + after
            is_close = (
                frame.start.symbol_index >= 0 and len(scan.symbols) < HARMLESS_EXCESS * length
            )
        if scan and is_close:
            yield scan
        yield from views_of(
            self._burst, first, last, layout, self._modulation, [anchor.is_mirrored]
        )

    def _may_postpone(self, anchor: Anchor) -> bool:
        """Whether repair frames will most likely rebuild that frame for nothing."""
        start, slack, burst = self._start_of(anchor), self._slack(anchor), self._burst
        # A frame at the edge is also another piece's, where it may decode at once.
        is_shared = not burst.own_start + 2 * slack < start < burst.own_end - 2 * slack
        if self._earlier is None or is_shared:
            return False
        last_end = start - self._layout.sync * self._sps
        return any(
            frame.result
            and frame.native.is_extended
            and not frame.response
            and abs(frame.end - last_end) < slack
            for frame in [*self.frames, *self._earlier()]
        )

    def _walk(self, anchor: Anchor, scan: Marks, ladder: Ladder) -> None:
        due: list[tuple[Anchor, Marks | None]] = [(anchor, scan)]
        while due:
            anchor, view = due.pop()
            if not self._is_worth_trying(anchor):
                continue
            self._tried.append(anchor)
            views, may_postpone = self._views_of(anchor, view), partial(self._may_postpone, anchor)
            if not (frame := ladder.climb(anchor, views, view, may_postpone)):
                continue
            self.frames.append(frame)
            sync, beside = self._layout.sync * self._sps, (Mark.NONE, 0, frame.is_mirrored, True)
            if frame.result and frame.start_mark not in (Mark.PREAMBLE, Mark.TRAINING):
                due.append((Anchor(frame.start - sync, False, *beside), None))
            if frame.result and frame.end_mark is not Mark.TRAINING:
                due.append((Anchor(frame.end + sync, True, *beside), None))

    def _next_gap(self, start: float) -> tuple[float, float] | None:
        """The first segment from `start` on in which another frame of this piece may show."""
        layout, sps, burst = self._layout, self._sps, self._burst
        earliest = max(self._heard[0], burst.own_start + (layout.frame - layout.shortest) * sps)
        for frame in sorted(self.frames, key=lambda frame: frame.start):
            if frame.result and frame.end > start:
                if frame.start - max(start, earliest) > layout.shortest * sps:
                    return start, frame.start
                start = frame.end + layout.training * sps * (frame.end_mark is Mark.TRAINING)
                if start > burst.own_end:
                    return None
        last = min(burst.end, self._heard[1], burst.own_end + layout.reach_after_start * sps)
        # A signal is heard for a while after its end.
        least = min(layout.shortest * sps / 2, 3 * burst.grid.hop) if start > burst.start else 0
        return (start, burst.end) if last - start > least else None

    @cached_property
    def _is_a_strangers(self) -> bool:
        return is_a_strangers(self._burst, [self._modulation])

    def run(self, ladder: Ladder, allowance: Allowance) -> None:
        layout, sps, cursor = self._layout, self._sps, float(self._burst.start)
        whole = SLOWEST_CLOCK * (layout.frame + 2 * layout.training + layout.sync) + 2 * EDGE
        span = min(max(whole, SCAN[0]), SCAN[1]) * sps
        while gap := self._next_gap(cursor):
            start, end = gap[0], max(gap[0], self._heard[0]) + span
            end = gap[1] if min(gap[1], self._heard[1]) - end < span / 4 else end
            for scan in views_of(self._burst, start, end, layout, self._modulation):
                for anchor in scan.anchors():
                    self._walk(anchor, scan, ladder)
                if (left := self._next_gap(start)) is None or left[0] > start:
                    cursor = start
                    break
                is_likely = any(each.is_likely for each in self._tried)
                if allowance.is_overdue() or (not is_likely and self._is_a_strangers):
                    return
            else:
                cursor = end + sps if end == gap[1] else end - layout.reach_before_start * sps


def frames_in(
    burst: Burst,
    layout: Layout,
    named: NamedCode,
    allowance: Allowance,
    known: Sequence[Frame] = (),
    earlier: EarlierFrames | None = None,
) -> list[Frame]:
    """`known` frames are not decoded again. Given the frames before the burst, it lets hard ones
    wait for repair."""
    search = _Search(burst, layout, named.modulation, earlier)
    search.frames += known
    search.run(Ladder(allowance, named, layout, burst.grid.samples_per_symbol), allowance)
    return sorted(search.frames[len(known) :], key=lambda frame: frame.start)
