"""GNU Radio's own demodulators, each at sixteen tunings that run side by side.

Four of them have its linear equaliser. The constant modulus algorithm did better there than LMS.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

from gnuradio import analog, blocks, digital
from gnuradio import filter as filters
from gnuradio.idspolar._bpsk import matched_taps

from idspolar._dsp import pulses

SAMPLES_PER_SYMBOL = 4
CARRIER_BANDWIDTHS = (0.002, 0.008, 0.02)
QPSK_CARRIER_BANDWIDTHS = (0.01, 0.03, 0.07)
"""That loop runs once a symbol."""
CLOCK_BANDWIDTHS = (0.015, 0.03, 0.045, 0.07)
CHANNEL_CUTOFFS = (0.35, 0.42, 0.5)
"""In cycles a symbol."""
EQUALISED_BANDWIDTHS = (0.005, 0.015), (0.01, 0.03)
"""Of the clock, and of the carrier."""
EQUALISER_SYMBOLS, EQUALISER_STEP = 12, 3e-4

Connect = Callable[..., None]


def _matched_filter() -> Any:
    gain = 1 / (pulses.AMPLITUDE * math.sqrt(SAMPLES_PER_SYMBOL))
    taps = matched_taps(SAMPLES_PER_SYMBOL, pulses.ROLLOFF)
    return filters.fir_filter_ccf(1, [gain * tap for tap in taps])


def _costas_loop(bandwidth: float, order: int, reach: float) -> Any:
    loop = digital.costas_loop_cc(bandwidth, order)
    loop.set_max_freq(reach)
    loop.set_min_freq(-reach)
    return loop


def _real_clocks(connect: Connect, source: Any) -> Iterator[Any]:
    for bandwidth in CLOCK_BANDWIDTHS:
        clock = digital.symbol_sync_ff(
            digital.TED_MUELLER_AND_MULLER,
            SAMPLES_PER_SYMBOL,
            bandwidth,
            max_deviation=1e-3,
            slicer=digital.constellation_bpsk().base(),
        )
        connect(source, clock, end := blocks.float_to_complex())
        yield end


def _equaliser(connect: Connect, source: Any, samples_per_symbol: int, decimation: int) -> Any:
    """Behind an AGC, since loud noise would make it diverge."""
    algorithm = digital.adaptive_algorithm_cma(digital.constellation_bpsk(), EQUALISER_STEP, 1)
    taps = EQUALISER_SYMBOLS * samples_per_symbol
    equaliser = digital.linear_equalizer(taps, decimation, algorithm.base(), True, [], "")
    (agc := analog.agc_cc(0.01)).set_max_gain(4)
    connect(source, agc, equaliser)
    return equaliser


def _equalised_psk(connect: Connect, matched: Any, order: int) -> Iterator[Any]:
    for clock_bandwidth in EQUALISED_BANDWIDTHS[0]:
        clock = digital.symbol_sync_cc(
            digital.TED_GARDNER, SAMPLES_PER_SYMBOL, clock_bandwidth, max_deviation=1e-3, osps=2
        )
        connect(matched, clock)
        equaliser = _equaliser(connect, clock, 2, 2)
        for bandwidth in EQUALISED_BANDWIDTHS[1]:
            connect(equaliser, carrier := _costas_loop(bandwidth, order, 4e-3))
            yield carrier


def _bpsk(connect: Connect, source: Any) -> Iterator[Any]:
    connect(source, matched := _matched_filter())
    for bandwidth in CARRIER_BANDWIDTHS:
        connect(matched, _costas_loop(bandwidth, 2, 1e-3), real := blocks.complex_to_real())
        yield from _real_clocks(connect, real)
    yield from _equalised_psk(connect, matched, 2)


def _qpsk(connect: Connect, source: Any) -> Iterator[Any]:
    connect(source, matched := _matched_filter())
    for clock_bandwidth in CLOCK_BANDWIDTHS:
        clock = digital.symbol_sync_cc(
            digital.TED_GARDNER, SAMPLES_PER_SYMBOL, clock_bandwidth, max_deviation=1e-3
        )
        connect(matched, clock)
        for bandwidth in QPSK_CARRIER_BANDWIDTHS:
            connect(clock, carrier := _costas_loop(bandwidth, 4, 4e-3))
            yield carrier
    yield from _equalised_psk(connect, matched, 4)


def _gfsk(connect: Connect, source: Any) -> Iterator[Any]:
    equalised = _equaliser(connect, source, SAMPLES_PER_SYMBOL, 1), CHANNEL_CUTOFFS[1]
    for samples, cutoff in [*((source, each) for each in CHANNEL_CUTOFFS), equalised]:
        taps = filters.firdes.low_pass(1, SAMPLES_PER_SYMBOL, cutoff, cutoff / 2)
        frequency = analog.quadrature_demod_cf(2 / math.pi)
        sums = filters.fir_filter_fff(1, [1] * SAMPLES_PER_SYMBOL)
        connect(samples, filters.fir_filter_ccf(1, taps), frequency, sums)
        yield from _real_clocks(connect, sums)


TUNINGS = {"bpsk": _bpsk, "qpsk": _qpsk, "gfsk": _gfsk}
"""Each connects blocks behind a source, and yields those that give a complex value a symbol."""
