"""Link adaptation: the fastest mode that the reported Es/N0 allows, less a margin learned from
losses. The margin covers what one number cannot tell, such as fading and phase noise."""

import math

from idspolar._station.airtime import airtime
from idspolar._waveform.modes import MODES, Mode

# In dB.
FIRST_MARGIN, LEAST_MARGIN = -0.3, -0.6
"""A mode's Es/N0 is for 1% loss, and with repeats some more loss is faster."""
AFTER_A_LOSS = 0.45
"""Losses count only in a turn that has had too many."""
LARGEST_STEP = 2.0
HEADROOM = 4.0
"""More signal than this over the fastest mode's need says nothing. Answers keep it in reserve."""
SHORT_FRAME_BYTES, SHORT_FRAME_MARGIN = 100, 2.0
"""A short frame needs more signal, and a sturdier mode costs it little time."""
QUARTER_RATE_ALLOWANCE = 1.0
"""At rate 1/4 losses grow slowly, and repeats cost less than the mode of half the speed."""
_USUAL_PACKET = 250


def _least_db(mode: Mode) -> float:
    return mode.esn0_db - (QUARTER_RATE_ALLOWANCE if mode.rate == "1/4" else 0)


def _ladder() -> list[Mode]:
    """Each is faster than all that need less signal."""
    ladder: list[Mode] = []
    for mode in sorted(MODES.values(), key=_least_db):
        if not ladder or airtime(mode, _USUAL_PACKET) < 0.9 * airtime(ladder[-1], _USUAL_PACKET):
            ladder.append(mode)
    return ladder


class ModeChoice:
    def __init__(self, fixed: Mode | None) -> None:
        self._ladder = [fixed] if fixed else _ladder()
        self._margin = FIRST_MARGIN
        self._reported: float | None = None

    @property
    def sturdiest(self) -> Mode:
        return self._ladder[0]

    def _fastest_at(self, esn0_db: float) -> Mode:
        usable = min(esn0_db, self._ladder[-1].esn0_db + HEADROOM) - self._margin
        return [self.sturdiest, *(mode for mode in self._ladder if _least_db(mode) <= usable)][-1]

    def for_data(self, waiting_bytes: int) -> Mode:
        if self._reported is None:
            return self.sturdiest
        is_short = waiting_bytes < SHORT_FRAME_BYTES
        return self._fastest_at(self._reported - SHORT_FRAME_MARGIN * is_short)

    def for_an_answer(self, heard_db: float, heard_in: Mode | None) -> Mode:
        """Its losses are never reported, so the path is taken to be alike both ways."""
        reported = math.inf if self._reported is None else self._reported
        peers_choice = heard_in.esn0_db if heard_in else math.inf
        return self._fastest_at(min(heard_db - HEADROOM, reported - HEADROOM, peers_choice))

    def _tolerable_loss(self, rung: int) -> float:
        """Some two thirds of the share at which the next sturdier mode would be as fast."""
        rung = min(rung, len(self._ladder) - 1)
        mode, sturdier = self._ladder[rung], self._ladder[max(rung - 1, 0)]
        return 0.7 * (1 - airtime(mode, _USUAL_PACKET) / airtime(sturdier, _USUAL_PACKET))

    def learn(self, esn0_db: float, arrivals: list[bool]) -> None:
        """Arrivals and losses balance at the loss that the next faster mode may have, so the more
        there is to gain, the sooner that is tried again."""
        arrived, lost = arrivals.count(True), arrivals.count(False)
        rung = self._ladder.index(self.for_data(_USUAL_PACKET))
        balance = self._tolerable_loss(rung + 1)
        step = -AFTER_A_LOSS * balance / (1 - balance) * arrived
        if lost > self._tolerable_loss(rung) * len(arrivals):
            step += AFTER_A_LOSS * lost
        step = min(max(step, -LARGEST_STEP), LARGEST_STEP)
        self._reported = esn0_db if self._reported is None else (self._reported + esn0_db) / 2
        most = self._ladder[-1].esn0_db + HEADROOM - self._ladder[0].esn0_db
        self._margin = min(max(self._margin + step, LEAST_MARGIN), most)

    def note_silence(self) -> None:
        """A whole turn was lost, which a fade does as well as a mode that is too fast."""
        if self._reported is not None:
            self.learn(self._reported, [False] * 2)
