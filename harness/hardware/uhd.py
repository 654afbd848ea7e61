"""Stands in for gnuradio.uhd with one B200, and searches for no device."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gnuradio import digital

from harness.hardware.stand_in import StandIn, require


@dataclass
class stream_args:
    cpu_format: str
    args: str = ""
    channels: Sequence[int] = (0,)


@dataclass
class tune_request:
    target_freq: float
    lo_off: float = 0


class _Usrp(StandIn):
    def __init__(self, arguments: stream_args, sends: bool, *before: Any) -> None:
        require(arguments == stream_args("fc32", "", [0]), f"no B200 here has {arguments}")
        super().__init__("b200", sends, before)

    def set_samp_rate(self, rate: float) -> None:
        self._radio.set_sample_rate(0, rate)

    def set_center_freq(self, request: tune_request | float, channel: int = 0) -> None:
        frequency = request.target_freq if isinstance(request, tune_request) else request
        self._radio.set_frequency(channel, frequency)

    def set_antenna(self, name: str, channel: int = 0) -> None:
        self._radio.set_antenna(channel, name)

    def set_normalized_gain(self, gain: float, channel: int = 0) -> None:
        require(0 <= gain <= 1, f"the normalised gain {gain} is outside 0 to 1")
        self._radio.set_gain(channel, "PGA", gain * self._radio.get_gain_range(0, "PGA").maximum())


class usrp_source(_Usrp):
    def __init__(self, _address: str, arguments: stream_args) -> None:
        super().__init__(arguments, sends=False)


class usrp_sink(_Usrp):
    def __init__(self, _address: str, arguments: stream_args, tsb_tag_name: str = "") -> None:
        # This makes each burst's last sample NaN. The Soapy Sink of GNU Radio 3.10.5 would take the
        # next burst's length tag too early.
        marker = digital.burst_shaper_cc([1, math.nan], 0, 0, False, tsb_tag_name)
        super().__init__(arguments, True, *[marker] * bool(tsb_tag_name))
