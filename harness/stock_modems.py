"""GNU Radio's own QPSK and GFSK modems, carrying packet_tx's bits."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, digital, idspolar
from gnuradio import filter as filters
from gnuradio.idspolar._bpsk import matched_taps

from harness.flowgraphs import collect, vector_source
from idspolar import Code, _core
from idspolar._codec.code import native_code
from idspolar._dsp.pulses import AMPLITUDE
from idspolar._dsp.signals import Samples

SPS = 4


def gfsk_mod(index: float = 0.5, bt: float = 0.5) -> Any:
    return digital.gfsk_mod(SPS, math.pi * index / SPS, bt, do_unpack=False)


def gmsk_mod() -> Any:
    return digital.gmsk_mod(SPS, do_unpack=False)


def stock_sender(
    code: Code, make_modulator: Callable[[], Any], preamble_bits: int = 0
) -> Callable[[bytes], Samples]:
    """Each packet is a burst with no training. A few more bits bring the last out of the filter."""
    transmitter = _core.Transmitter(native_code(code), False, 0.0)

    def modulate(packet: bytes) -> Samples:
        frames = np.frombuffer(transmitter.send_packet(packet), np.uint8)
        bits = np.concatenate([np.resize([1, 0], preamble_bits), frames, [0, 1, 0, 1]])
        source = vector_source(bits.astype(np.uint8))
        return collect(np.complex64, source, make_modulator(), blocks.multiply_const_cc(AMPLITUDE))

    return modulate


def gfsk_receiver(code: Code, cutoff: float = 0.5, **settings: float) -> list[Any]:
    """`cutoff` is the channel filter's, in cycles a symbol. The settings are gfsk_demod's."""
    return [
        filters.fir_filter_ccf(1, filters.firdes.low_pass(1, SPS, cutoff, cutoff / 2)),
        digital.gfsk_demod(SPS, math.pi / 2 / SPS, **settings),
        blocks.uchar_to_float(),
        idspolar.packet_rx(code),
    ]


def qpsk_sender() -> list[Any]:
    return [
        blocks.tag_gate(1),
        blocks.pack_k_bits_bb(2),
        digital.chunks_to_symbols_bc(digital.constellation_qpsk().points()),
        filters.interp_fir_filter_ccf(SPS, matched_taps(SPS, 0.35)),
    ]


def qpsk_loops(clock_bandwidth: float, carrier_bandwidth: float) -> list[Any]:
    """For symbols of size 1. It gives one value a symbol."""
    return [
        filters.fir_filter_ccf(1, matched_taps(SPS, 0.35)),
        digital.symbol_sync_cc(digital.TED_GARDNER, SPS, clock_bandwidth, max_deviation=0.01),
        digital.costas_loop_cc(carrier_bandwidth, 4),
    ]
