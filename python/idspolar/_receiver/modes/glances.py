"""The first attempt at each announced frame, which decodes nearly all of them.

Several threads that run Python slow each other down. So only the synchronisation of a whole batch
goes to another thread, and the caller's does the little that is left.
"""

from collections.abc import Iterable

from idspolar import _core
from idspolar._receiver.burst import Burst
from idspolar._receiver.effort import Allowance
from idspolar._receiver.frame import Frame
from idspolar._receiver.modes.ladder import Ladder
from idspolar._receiver.modes.steady import SteadyFrame, frame_span, steady_request, synchronise


class Glances:
    def __init__(self, bursts: Iterable[Burst]) -> None:
        self._rows: dict[int, int] = {}
        """By a burst's identity."""
        self._requests: list[_core._SteadyRequest] = []
        self._synchronised: list[_core._SteadyFrame] = []
        for burst in bursts:
            if not (preamble := burst.preamble) or len(preamble.layouts) > 1:
                continue
            if span := frame_span(burst, preamble, preamble.layouts[0]):
                self._rows[id(burst)] = len(self._requests)
                self._requests.append(steady_request(burst, span, preamble, preamble.layouts[0]))

    def __bool__(self) -> bool:
        return bool(self._requests)

    def synchronise(self) -> None:
        """Any thread may do this, and one must before `frame_in` is asked."""
        self._synchronised = synchronise(self._requests)

    def frame_in(self, burst: Burst, allowance: Allowance) -> Frame | None:
        """If it is one of those bursts, and decodes at a glance."""
        if not burst.preamble or (row := self._rows.get(id(burst))) is None:
            return None
        (layout,) = burst.preamble.layouts
        ladder = Ladder(burst, burst.preamble, layout, allowance.for_a_frame(layout.format.code))
        return ladder.glance(SteadyFrame.of(layout, self._synchronised[row]))
