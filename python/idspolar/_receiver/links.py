"""Frames as packets, whether they are a mode's or a named code's, and the counts of both."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

from idspolar import _core
from idspolar._base.diagnosis import Diagnosis
from idspolar._link.senders import Delivery, Senders
from idspolar._link.state import HeardFrame
from idspolar._receiver import assembler
from idspolar._receiver.assembler import Assemblers, Packet
from idspolar._receiver.frame import Frame
from idspolar._receiver.measurement import Measurement, mean_of
from idspolar._waveform.named_code import NamedCode


class Origin(NamedTuple):
    """Of a mode's frame."""

    measurement: Measurement
    mode: str


Output = assembler.Output | Delivery[Origin]


def _packet(delivery: Delivery[Origin]) -> Packet:
    """Frames that were rebuilt unheard take the figures of the next."""
    tags = zip(delivery.tags, delivery.rebuilt, strict=True)
    heard = [tag.measurement for tag, is_rebuilt in tags if not is_rebuilt]
    first = delivery.tags[0]
    _, esn0_db, carrier, clock, slips, delay_spread = mean_of(
        heard or [first.measurement._replace(slips=0)]
    )
    return Packet(
        delivery.payload,
        delivery.number,
        delivery.offset,
        first.measurement.place,
        esn0_db,
        carrier,
        clock,
        slips,
        first.mode,
        delivery.sender,
        delay_spread,
    )


def _with_packets(outputs: Iterable[Delivery[Origin] | Diagnosis]) -> list[Output]:
    events: list[Output] = []
    for each in outputs:
        events += [each, _packet(each)] if isinstance(each, Delivery) else [each]
    return events


class Links:
    def __init__(self, named: NamedCode | None, samples_per_symbol: float) -> None:
        self._sps, self._senders = samples_per_symbol, Senders[Origin]()
        self._named: list[Assemblers] = []
        """One at the most."""
        if named:
            self._named = [Assemblers(named.code, self._sps, named.modulation.bits_per_symbol)]
        self.is_live = False

    def native_links(self) -> list[_core.Assembler]:
        return [link for each in self._named for link in each.links()]

    def unchanging_parts(self) -> list[object]:
        return [part for each in self._named for part in each.unchanging_parts()]

    def packets_lost(self) -> int:
        return self._senders.packets_lost() + sum(each.packets_lost() for each in self._named)

    def frames_rebuilt(self) -> int:
        return self._senders.frames_rebuilt() + sum(each.frames_rebuilt() for each in self._named)

    def broken_packets(self) -> int:
        """Of a named code, whose parts have been handed on all the same."""
        return sum(each.broken_packets() for each in self._named)

    def go_live(self) -> None:
        """Packets that wait for repair frames then come out once the signal is gone."""
        self.is_live = True
        self._senders.go_live()
        for each in self._named:
            each.go_live()

    def add(self, frame: Frame) -> list[Output]:
        if frame.mode is None:
            return [*self._named[0].add(frame)]
        if frame.result:
            return _with_packets(self._senders.add(*self._heard(frame)))
        again, (_, _, start, end) = frame.second_chance, self._heard(frame)
        chance = partial(self._heard_late, again) if again else None
        return _with_packets(self._senders.add_failed_frame(start, end, chance))

    def _heard(self, frame: Frame) -> HeardFrame:
        origin = Origin(frame.measurement, frame.mode.name if frame.mode else "")
        return frame.result.payload, origin, frame.start / self._sps, frame.end / self._sps

    def _heard_late(self, again: Callable[[], Frame | None]) -> HeardFrame | None:
        return self._heard(frame) if (frame := again()) else None

    def pass_time(self, sample_index: float) -> list[Output]:
        outputs = _with_packets(self._senders.pass_time(sample_index / self._sps))
        return outputs + [out for each in self._named for out in each.pass_time(sample_index)]

    def stop_waiting_for_repair(self) -> list[Output]:
        outputs = _with_packets(self._senders.stop_waiting_for_repair())
        return outputs + [out for each in self._named for out in each.stop_waiting_for_repair()]

    def finish(self) -> list[Output]:
        outputs = _with_packets(self._senders.finish())
        return outputs + [out for each in self._named for out in each.finish()]
