"""From a Burst to its modes' frames. It depends on nothing else, so any thread may do it.

Most come with their preamble. In the rest of a signal this looks for weaker training than the
finder can, then for training that echoes have spread, and where a signal starts also for mode words
and pilots alone.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from idspolar._core import WORD_SCORE
from idspolar._link.bodies import awaits_repair
from idspolar._receiver.acquisition import acquisitions
from idspolar._receiver.burst import ONSET_WINDOWS, Burst
from idspolar._receiver.effort import Allowance
from idspolar._receiver.equaliser.passes import Earlier
from idspolar._receiver.equaliser.response import Response
from idspolar._receiver.frame import Frame
from idspolar._receiver.layout import EDGE, SLOWEST_CLOCK, Layout
from idspolar._receiver.modes.echo_naming import (
    NAMED_SCORE,
    named_by_faded_pilots,
    named_through_echoes,
)
from idspolar._receiver.modes.ladder import Ladder, views_of
from idspolar._receiver.modes.naming import MOST_CUT_OFF, named_by_pilots
from idspolar._receiver.modes.outline import RISE_ERROR, Guess, carriers_in, rise_after
from idspolar._receiver.modes.scan import Sighting, TrainingScan
from idspolar._receiver.modes.steady import LEAST_SYMBOLS
from idspolar._receiver.modes.words import Preamble, Variant
from idspolar._receiver.strangers import is_a_strangers, is_clear
from idspolar._waveform.mode_burst import PREAMBLE_BITS, FrameLayout
from idspolar._waveform.modulation import Modulation
from idspolar._waveform.modulations import MODULATIONS
from idspolar._waveform.training import TRAINING_BITS

# In symbols.
SCAN = 2560
NAMING_REACH, NAMING_SPAN = 1400, 3072
"""How late after a signal's onset a frame may start, and how much is synchronised to name it."""
SAME_FRAME = 64
"""Two guesses at one format that start so near are the same, on different paths."""


class Context(NamedTuple):
    """What a search is given beside its burst."""

    allowance: Allowance
    known: Sequence[Frame] = ()
    """Frames that are not to be decoded again."""
    earlier: Callable[[], Sequence[Frame]] = tuple
    """Gives the frames just before the burst on its carrier, which may have to be waited for."""
    of_named_code: Callable[[Burst, Preamble, Earlier], Iterable[Frame]] | None = None
    """Gives the frames behind a preamble that has the sync word."""
    is_awaited: bool = True
    """Whether someone is waiting for the packets, so that no frame may wait for repair."""


def _by_pilots(burst: Burst, start: float, modulations: list[Modulation]) -> Iterator[Preamble]:
    """For a frame whose preamble is cut off, faded, or smeared by its clock or carrier."""
    sps = burst.grid.samples_per_symbol
    if (end := min(start + NAMING_SPAN * sps, burst.end)) - start < LEAST_SYMBOLS * sps:
        return
    detections = burst.detections_in(start, end)
    if len(detections) > 2 and all(each.is_exact for each in detections):
        modulations = [each for each in modulations if each.has_squared_line]
    guesses = [acquisitions(burst, start, end, each) for each in modulations]
    for synchronised in itertools.islice(zip(*guesses, strict=False), 2):
        for modulation, symbols in zip(modulations, synchronised, strict=True):
            for is_mirrored in [False, True][: modulation.bits_per_symbol]:
                upright = symbols.mirrored() if is_mirrored else symbols
                variant = Variant(modulation, is_mirrored)
                if preamble := named_by_pilots(upright, variant, sps, NAMING_REACH):
                    yield preamble


def shows_echoed_training(burst: Burst) -> bool:
    """A look at a signal's start alone, for one that would be taken for a stranger's."""
    if not burst.onsets:
        return False
    rise, sps = rise_after(burst, burst.onsets[0]), burst.grid.samples_per_symbol
    start = max(rise - RISE_ERROR * sps, burst.start)
    end = min(rise + (RISE_ERROR + TRAINING_BITS) * sps, burst.end)
    scans = (TrainingScan(burst, start, end, each) for each in carriers_in(burst, start, end))
    return any(named_through_echoes(burst, s) for scan in scans for s in scan.through_echoes())


class _Search:
    def __init__(self, burst: Burst, context: Context) -> None:
        self._burst, self._context, self._sps = burst, context, burst.grid.samples_per_symbol
        self._shortest = Layout.of_modes().shortest * self._sps
        self._tried: list[tuple[float, tuple[FrameLayout, ...]]] = []
        self._has_sync_word = False
        """Whether the last scan showed a named code's preamble."""
        self.frames: list[Frame] = []

    def _frames_before(self) -> list[Frame]:
        return [*self._context.earlier(), *self._context.known, *self.frames]

    def _earlier_response(self) -> Response | None:
        frames = self._frames_before()
        return next((f.response for f in reversed(frames) if f.result and f.response), None)

    def _may_postpone(self) -> bool:
        """Whether repair frames will most likely rebuild the next frame for nothing."""
        if self._context.is_awaited or not (frames := self._frames_before()):
            return False
        last = frames[-1]
        return bool(last.mode and last.result and not last.response) and awaits_repair(
            last.result.payload
        )

    def known_after(self, preamble: Preamble) -> Frame | None:
        first, reach = preamble.sample_index, (PREAMBLE_BITS + EDGE) * self._sps
        return next((f for f in self._context.known if 0 < f.start - first < reach), None)

    def frame_after(self, preamble: Preamble) -> Frame | None:
        """The pilots, and then the CRC, settle a doubt about the word."""
        burst = self._burst

        def score(layout: FrameLayout) -> float:
            view = next(views_of(burst, preamble, layout), None)
            return view.score if view else -math.inf

        by_word, failed = preamble.layouts[0], None
        by_pilots = max(preamble.layouts, key=score) if len(preamble.layouts) > 1 else by_word
        attempts = self._context.allowance.for_a_frame(by_word.format.code, not burst.preamble)
        for layout in dict.fromkeys([by_pilots, by_word]):
            ladder = Ladder(burst, preamble, layout, attempts)
            frame = ladder.climb(
                self._earlier_response, lambda: by_pilots is by_word and self._may_postpone()
            )
            if frame and frame.result:
                return frame
            failed = failed or frame
        return failed

    def _by_training(self, start: float, end: float, guess: Guess) -> Iterator[Preamble]:
        burst, scan = self._burst, TrainingScan(self._burst, start, end, guess)
        last = end - self._shortest if end < burst.end else end
        trained = [each for each in scan.along_one_path() if each.sample_index < last]
        # Most lone detections are false alarms.
        sightings = scan.through_echoes() if len(burst.detections) > 1 or is_clear(burst) else []
        found: list[Preamble | Sighting] = [*trained, *sightings]
        for each in sorted(found, key=lambda each: each.sample_index):
            if each.sample_index >= last:
                break
            if isinstance(each, Preamble) and each.score > WORD_SCORE:
                yield each
                continue
            sighting = Sighting(each.score, each.sample_index, each.carrier, each.variant)
            if named := named_through_echoes(burst, sighting):
                yield named
            if isinstance(each, Preamble):
                yield each
                first = max(each.sample_index - EDGE * self._sps, burst.start)
                yield from _by_pilots(burst, first, [each.variant.modulation])

    def _without_training(self, onset: float) -> Iterator[Preamble]:
        yield from _by_pilots(self._burst, onset, [*MODULATIONS.values()])
        yield from named_by_faded_pilots(self._burst, onset)

    def _is_worth_trying(self, preamble: Preamble) -> bool:
        burst, start, sps = self._burst, preamble.sample_index, self._sps
        lead = MOST_CUT_OFF * sps if burst.own_start == -math.inf else self._shortest / 2
        length = preamble.layouts[0].length if preamble.layouts else 0
        return (
            burst.own_start - lead < start < burst.own_end - EDGE * sps
            and not (burst.is_preview and start + SLOWEST_CLOCK * length * sps > burst.end)
            and not any(
                abs(start - other) < SAME_FRAME * sps and layouts == preamble.layouts
                for other, layouts in self._tried
            )
        )

    def _of_named_code(self, preamble: Preamble) -> list[Frame]:
        self._has_sync_word, decode = True, self._context.of_named_code
        return [*decode(self._burst, preamble, self._earlier_response)] if decode else []

    def _frames_after(self, preambles: Iterable[Preamble], start: float) -> list[Frame]:
        """Up to the first that decodes. One that fails may have been a false start of that."""
        failed: list[Frame] = []
        for preamble in filter(self._is_worth_trying, preambles):
            self._tried.append((preamble.sample_index, preamble.layouts))
            if not preamble.layouts:
                if preamble.score < NAMED_SCORE:
                    continue
                return failed + self._of_named_code(preamble)
            frame = self.known_after(preamble) or self.frame_after(preamble)
            if frame and frame.end > start + 2 * EDGE * self._sps:
                if frame.result:
                    return [each for each in failed if each.end < frame.start] + [frame]
                failed = failed or [frame]
            if self._context.allowance.is_overdue():
                break
        return failed

    def _next_frames(self, start: float, end: float, onset: float | None) -> list[Frame]:
        """Those that start in a scan, by the cheapest ways first."""
        self._has_sync_word, guesses = False, carriers_in(self._burst, start, end)
        trained = (each for guess in guesses for each in self._by_training(start, end, guess))
        frames = self._frames_after(trained, start)
        if frames or onset is None or self._has_sync_word or self._context.allowance.is_overdue():
            return frames
        return self._frames_after(self._without_training(onset), start)

    def _is_a_strangers(self) -> bool:
        """Echoes hide the known symbols from that test, so a sender that has had frames passes."""
        has_frames = self.frames or self._context.known or self._context.earlier()
        return not has_frames and is_a_strangers(self._burst, MODULATIONS.values())

    def run(self) -> None:
        burst, sps, hop, known = self._burst, self._sps, self._burst.grid.hop, self._context.known
        shortest, heard_to = self._shortest, burst.detections[-1].window * hop
        cursor = max(burst.start, burst.own_start - 2 * EDGE * sps)
        if len(burst.detections) == 1:  # a false alarm or a short frame, so one scan will do
            cursor = max(cursor, heard_to - 2 * hop)
        # Naming by pilots is dear, so it is done only where a signal or a frame starts.
        onsets, is_first = [max(each, cursor) for each in burst.onsets], True
        while cursor < min(burst.own_end, heard_to + (hop if is_first else -hop / 2)):
            end = min(cursor + SCAN * sps, burst.end)
            if end - cursor < LEAST_SYMBOLS * sps or self._context.allowance.is_overdue():
                return
            # A signal's training must have had its scan first.
            is_due = onsets and (
                end == burst.end or onsets[0] + ONSET_WINDOWS * hop < end - shortest
            )
            onset = onsets.pop(0) if is_due else None
            frames = [f for f in known if f.start - shortest < cursor + hop < f.end + 0.75 * hop][
                :1
            ]
            if not frames and not (burst.is_preview and burst.is_quiet(cursor, end)):
                frames = self._next_frames(cursor, end, onset)
                self.frames += [f for f in frames if all(f is not each for each in known)]
            if frames:
                cursor, is_first = frames[-1].end - EDGE * sps, False
                goes_on = burst.heard_until(cursor) > cursor + 1.5 * hop
                onsets = [cursor] * goes_on + [each for each in onsets if each > cursor]
            elif onset is not None and is_first and self._is_a_strangers():
                return
            else:
                cursor = end - 2 * shortest if end < burst.end else end
                is_first = is_first and onset is None


def mode_frames_in(burst: Burst, context: Context) -> list[Frame]:
    search = _Search(burst, context)
    if burst.preamble is None:
        search.run()
        return search.frames
    frame = None if search.known_after(burst.preamble) else search.frame_after(burst.preamble)
    return [frame] if frame else []
