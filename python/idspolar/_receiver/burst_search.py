"""The frames of one burst, of a named code or of a mode. Any thread may search for them."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from idspolar._receiver.burst import Burst
from idspolar._receiver.frame import Frame
from idspolar._receiver.layout import Layout
from idspolar._receiver.modes.search import Context, mode_frames_in, shows_echoed_training
from idspolar._receiver.named.echoes import equalised_frames
from idspolar._receiver.named.search import frames_in
from idspolar._receiver.strangers import is_a_keyed_carrier, shows_known_symbols
from idspolar._waveform.modulations import MODULATIONS
from idspolar._waveform.named_code import NamedCode


def _with_a_last_chance(failed: Frame, equalised: Callable[[], list[Frame]]) -> Frame:
    def again() -> Frame | None:
        if failed.second_chance and (frame := failed.second_chance()):
            return frame
        return next(
            (f for f in equalised() if f.result and not f.mode and f.overlaps(failed)), None
        )

    return failed._replace(second_chance=again)


class BurstSearch(NamedTuple):
    named: NamedCode | None
    layout: Layout
    searches_for_modes: bool

    def frames(
        self, burst: Burst, context: Context, is_doubted: bool, is_brief: bool
    ) -> list[Frame]:
        """A brief search leaves out those of the modes' frames that were not announced."""
        if burst.is_preview and not self.searches_for_modes:
            return []
        if burst.preamble or burst.is_preview:
            return mode_frames_in(burst, context)
        if not self.named and is_a_keyed_carrier(burst):
            return []
        if is_doubted and not self._may_be_ours(burst):
            return []

        def unannounced(context: Context) -> list[Frame]:
            is_wanted = self.searches_for_modes and not is_brief
            return mode_frames_in(burst, context) if is_wanted else []

        if self.named:
            return self._beginning_with(self.named, burst, context, unannounced)
        return unannounced(context)

    def _may_be_ours(self, burst: Burst) -> bool:
        modulations = [self.named.modulation] if self.named else [*MODULATIONS.values()]
        return any(shows_known_symbols(burst, each) for each in modulations) or (
            burst.own_start == -math.inf and shows_echoed_training(burst)
        )

    def _beginning_with(
        self,
        named: NamedCode,
        burst: Burst,
        context: Context,
        unannounced: Callable[[Context], list[Frame]],
    ) -> list[Frame]:
        """The search for modes follows only if a frame is missing. It also has the equaliser."""
        own = [frame for frame in context.known if not frame.mode]
        earlier = None if context.is_awaited else context.earlier
        frames = frames_in(burst, self.layout, named, context.allowance, own, earlier)
        good, failed = [f for f in frames if f.result], [f for f in frames if not f.result]
        if (good or own) and not failed:
            return good
        decode = partial(equalised_frames, named=named, allowance=context.allowance)
        context = context._replace(known=[*context.known, *good], of_named_code=decode)
        if failed and all(frame.second_chance for frame in failed):
            before = context.earlier()  # now, or it would keep all the frames before it
            equalised = cache(partial(unannounced, context._replace(earlier=lambda: before)))
            return good + [_with_a_last_chance(frame, equalised) for frame in failed]
        good += unannounced(context)
        return good + [each for each in failed if not any(map(each.overlaps, good))]
