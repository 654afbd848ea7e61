"""A BPSK modem made of GNU Radio's own blocks."""

import math

import numpy as np
from gnuradio import blocks, digital, gr
from gnuradio import filter as filters
from gnuradio.idspolar._burst_end import BurstEnd
from gnuradio.idspolar._sample_cleaner import SampleCleaner

from idspolar._base.checks import check_integer, check_real, check_type
from idspolar._dsp.pulses import FILTER_SYMBOLS
from idspolar._waveform.training import pseudo_random_signs


def matched_taps(samples_per_symbol: int, rolloff: float) -> list[float]:
    """A root-raised cosine of unit energy."""
    sps = check_integer("samples_per_symbol", samples_per_symbol, 2, 64)
    if not 0 < check_real("rolloff", rolloff) <= 1:
        raise ValueError(f"rolloff is {rolloff}; give a value above 0 and up to 1")
    taps = np.array(filters.firdes.root_raised_cosine(1, sps, 1, rolloff, FILTER_SYMBOLS * sps))
    return (taps / np.linalg.norm(taps)).tolist()


def _bandwidth(name: str, value: float) -> float:
    if not 0 <= check_real(name, value) < math.inf:
        raise ValueError(f"{name} is {value}; give a small positive number, such as 0.02")
    return value


class bpsk_tx(gr.hier_block2):
    """Bits in, complex samples out; a symbol has energy 1 before `gain`.

    Each tagged burst gets `training` symbols on both sides, for the receiver's loops, and zeros
    that push its tail through the filter. Its length tag counts samples, as a UHD sink's "TSB tag
    name" expects. With an empty key, the stream is modulated as it is.
    """

    def __init__(
        self,
        samples_per_symbol: int = 4,
        len_tag_key: str = "packet_len",
        *,
        rolloff: float = 0.35,
        gain: float = 1.0,
        training: int = 128,
    ) -> None:
        super().__init__(
            "idspolar_bpsk_tx",
            gr.io_signature(1, 1, 1),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        check_type("len_tag_key", len_tag_key or "", str, "text")
        self._taps = matched_taps(samples_per_symbol, rolloff)
        self._shaper = filters.interp_fir_filter_ccf(samples_per_symbol, self._taps_for(gain))
        chain = [self._shaper]
        if len_tag_key:
            # The shaper multiplies its window by alternating signs, which leaves it pseudo-random.
            window = pseudo_random_signs(2 * check_integer("training", training, 1, 4096)).tolist()
            chain = [
                digital.burst_shaper_cc(window, 0, 2 * FILTER_SYMBOLS, True, len_tag_key),
                *chain,
                blocks.tagged_stream_multiply_length(
                    gr.sizeof_gr_complex, len_tag_key, samples_per_symbol
                ),
                BurstEnd(len_tag_key),
            ]
        self.connect(self, digital.chunks_to_symbols_bc([-1, 1]), *chain, self)

    def _taps_for(self, gain: float) -> list[float]:
        gain = check_real("gain", gain)
        return [gain * tap for tap in self._taps]

    def set_gain(self, gain: float) -> None:
        self._shaper.set_taps(self._taps_for(gain))


class bpsk_rx(gr.hier_block2):
    """Complex samples of any level in; soft symbols of either polarity out, for packet_rx.

    `largest_offset` is the carrier offset to follow, in cycles a sample. If the carrier loop flips
    polarity inside a frame, packet_rx usually corrects that, unless the code has guard bands.
    """

    def __init__(
        self,
        samples_per_symbol: int = 4,
        *,
        rolloff: float = 0.35,
        timing_bandwidth: float = 0.045,
        carrier_bandwidth: float = 0.012,
        largest_offset: float = 0.002,
    ) -> None:
        super().__init__(
            "idspolar_bpsk_rx",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, gr.sizeof_float),
        )
        matched = filters.fir_filter_ccf(1, matched_taps(samples_per_symbol, rolloff))

        # The AGC divides by the running RMS, so it settles equally fast at any input level.
        levelled = blocks.divide_cc()
        # Other tags would only go stale in the clock loop, and none crosses the air.
        self.connect(self, SampleCleaner(("rx_time", "phase_est")), matched, (levelled, 0))
        rms = blocks.rms_cf(1 / (16 * samples_per_symbol))
        self.connect(
            matched,
            rms,
            blocks.tag_gate(gr.sizeof_float),
            blocks.add_const_ff(1e-12),
            blocks.float_to_complex(),
            (levelled, 1),
        )

        # BPSK is real at every instant, so the carrier can be locked before the clock. The limits
        # keep both loops from wandering off in the noise between bursts.
        self._carrier = digital.costas_loop_cc(
            _bandwidth("carrier_bandwidth", carrier_bandwidth), 2
        )
        self.set_largest_offset(largest_offset)
        self._clock = digital.symbol_sync_ff(
            digital.TED_MUELLER_AND_MULLER,
            samples_per_symbol,
            _bandwidth("timing_bandwidth", timing_bandwidth),
            damping_factor=1.0,
            ted_gain=1.0,
            max_deviation=0.0125 * samples_per_symbol,
            osps=1,
            slicer=digital.constellation_bpsk().base(),
        )
        self.connect(levelled, self._carrier, blocks.complex_to_real(), self._clock, self)

    def set_timing_bandwidth(self, bandwidth: float) -> None:
        self._clock.set_loop_bandwidth(_bandwidth("timing_bandwidth", bandwidth))

    def set_carrier_bandwidth(self, bandwidth: float) -> None:
        self._carrier.set_loop_bandwidth(_bandwidth("carrier_bandwidth", bandwidth))

    def set_largest_offset(self, offset: float) -> None:
        if not 0 < check_real("largest_offset", offset) < 0.1:
            raise ValueError(f"largest_offset is {offset}; give cycles a sample, under 0.1")
        self._carrier.set_max_freq(2 * math.pi * offset)
        self._carrier.set_min_freq(-2 * math.pi * offset)
