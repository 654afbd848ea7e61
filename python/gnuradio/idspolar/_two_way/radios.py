"""What stands behind a station's modem: a sound card, a Soapy radio, or simulated air."""

import importlib
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from gnuradio import blocks, gr
from gnuradio import filter as filters
from gnuradio.idspolar._modem_rx import modem_rx
from gnuradio.idspolar._modem_tx import modem_tx
from gnuradio.idspolar._two_way.air import Air

from idspolar import RadioPath
from idspolar._waveform import sound

SOUND_PERIODS, SOUND_BUFFER = 12, 1024
"""Of 10 ms, and in samples. GNU Radio's own would delay a burst by a second."""
CRYSTAL_ERROR, LEAST_SAMPLES_PER_SYMBOL = 50e-6, 4


class Modems(NamedTuple):
    sender: modem_tx
    receiver: modem_rx


def _opened(what: str, cure: str, make: Callable[[], Any]) -> Any:
    try:
        return make()
    except (RuntimeError, ValueError) as error:
        raise ValueError(f"cannot use {what} ({str(error).strip()}); {cure}") from None


def simulated(graph: Any, path: RadioPath, is_duplex: bool, seed: int | None) -> list[Modems]:
    air, sps = Air(2, path, is_duplex, seed), path.samples_per_symbol
    pairs = [Modems(modem_tx(None, None, sps), modem_rx(None, None, sps)) for _ in range(2)]
    for port, (sender, receiver) in enumerate(pairs):
        graph.connect(sender, (air, port), receiver)
    return pairs


def on_a_sound_card(graph: Any, device: str, rate: int) -> list[Modems]:
    audio = importlib.import_module("gnuradio.audio")
    gr.prefs().set_long("audio_alsa", "nperiods", SOUND_PERIODS)
    cure = "name another with --device; `aplay -L` lists them"
    speaker = _opened(f"the sound device {device!r}", cure, lambda: audio.sink(rate, device))
    # A long buffer delays nothing here, and outlasts a busy moment.
    gr.prefs().set_long("audio_alsa", "nperiods", 4 * SOUND_PERIODS)
    microphone = _opened(f"the sound device {device!r}", cure, lambda: audio.source(rate, device))
    sps = rate / sound.SYMBOL_RATE
    modems = Modems(modem_tx(None, None, sps, fill=True), modem_rx(None, None, sps, sound=True))
    up, real = blocks.rotator_cc(2 * math.pi * sound.CARRIER / rate), blocks.complex_to_real()
    for block in up, real:
        block.set_max_output_buffer(0, SOUND_BUFFER)
    edges = (edge - sound.CARRIER for edge in sound.BAND)
    taps = filters.firdes.complex_band_pass(2, rate, *edges, 150)
    down = filters.freq_xlating_fir_filter_fcc(1, taps, sound.CARRIER, rate)
    graph.connect(modems.sender, up, real, speaker)
    graph.connect(microphone, down, modems.receiver)
    return [modems]


def on_a_soapy_radio(
    graph: Any,
    device: str,
    frequency: float,
    rate: float,
    symbol_rate: float,
    gains: tuple[float | None, float | None],
) -> list[Modems]:
    """It is tuned an eighth of the sample rate low, which keeps its DC beside the signal."""
    soapy, offset = importlib.import_module("gnuradio.soapy"), rate / 8

    def tuned(make: Any, gain: float | None) -> Any:
        radio = make(device, "fc32", 1, "", "", [""], [""])
        radio.set_sample_rate(0, rate)
        radio.set_frequency(0, frequency - offset)
        span = radio.get_gain_range(0)
        radio.set_gain(0, (span.minimum() + span.maximum()) / 2 if gain is None else gain)
        return radio

    cure = "it must send and receive at once. `idspolar doctor` lists the drivers"
    sink, source = (
        _opened(f"the radio {device!r}", cure, lambda each=each: tuned(*each))  # type: ignore[misc]
        for each in zip((soapy.sink, soapy.source), gains, strict=True)
    )
    # Only what may be our channel is kept, since any signal in the band counts as busy.
    reach = symbol_rate + CRYSTAL_ERROR * frequency
    decimation = max(1, int(rate / max(LEAST_SAMPLES_PER_SYMBOL * symbol_rate, 2.6 * reach)))
    narrow = rate / decimation
    taps = filters.firdes.low_pass(1, rate, narrow / 2, narrow / 8) if decimation > 1 else [1]
    modems = Modems(
        modem_tx(None, None, rate / symbol_rate, fill=True),
        modem_rx(None, None, narrow / symbol_rate),
    )
    down = filters.freq_xlating_fir_filter_ccf(decimation, taps, offset, rate)
    graph.connect(modems.sender, blocks.rotator_cc(2 * math.pi * offset / rate), sink)
    graph.connect(source, down, modems.receiver)
    return [modems]
