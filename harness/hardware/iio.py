"""Stands in for gnuradio.iio with one Pluto, and searches for no device."""

from harness.hardware.stand_in import StandIn, require

BUFFER = 32768
LOWEST_UNFILTERED_RATE = 2_084_000


def get_pluto_uri() -> str:
    return "usb:simulated"


class _Pluto(StandIn):
    def __init__(self, channels: list[bool], buffer_size: int, sends: bool) -> None:
        require(channels == [True, True], f"a Pluto has no channels {channels}")
        require(buffer_size == BUFFER, f"only buffers of {BUFFER} samples are simulated")
        super().__init__("pluto", sends)

    def set_len_tag_key(self, key: str) -> None:
        require(not key, f"with the key {key!r}, every burst must be one buffer long")

    def set_frequency(self, hertz: int) -> None:
        self._radio.set_frequency(0, hertz)

    def set_samplerate(self, rate: int) -> None:
        require(isinstance(rate, int), f"the binding takes a whole number, and not {rate!r}")
        self._radio.set_sample_rate(0, rate)

    def set_filter_params(self, source: str, _file: str, _passed: float, _stopped: float) -> None:
        is_fast = self._radio.get_sample_rate(0) >= LOWEST_UNFILTERED_RATE
        require(source == "Auto" or (source == "Off" and is_fast), f"no filter {source!r} fits")


class fmcomms2_sink_fc32(_Pluto):
    def __init__(self, _uri: str, channels: list[bool], buffer_size: int, cyclic: bool) -> None:
        require(not cyclic, "a cyclic sink sends its first buffer for ever")
        super().__init__(channels, buffer_size, sends=True)
        self._radio.set_output_multiple(buffer_size)

    def set_bandwidth(self, hertz: int) -> None:
        require(isinstance(hertz, int) and 200e3 <= hertz <= 40e6, f"no bandwidth of {hertz!r}")

    def set_attenuation(self, channel: int, decibels: float) -> None:
        self._radio.set_gain(channel, "PGA", -decibels)


class fmcomms2_source_fc32(_Pluto):
    def __init__(self, _uri: str, channels: list[bool], buffer_size: int) -> None:
        super().__init__(channels, buffer_size, sends=False)

    def set_gain_mode(self, _channel: int, mode: str) -> None:
        require(mode in ("manual", "slow_attack", "fast_attack", "hybrid"), f"no mode {mode!r}")

    def set_gain(self, channel: int, decibels: float) -> None:
        self._radio.set_gain(channel, "PGA", decibels)

    def _set_correction(self, is_on: bool) -> None:
        require(isinstance(is_on, bool), f"a correction is on or off, and not {is_on!r}")

    set_quadrature = set_rfdc = set_bbdc = _set_correction
