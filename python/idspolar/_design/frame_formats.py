"""Designs the modes' frames: their lengths, capacities and frozen sets."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from idspolar._base.progress import progress_bar
from idspolar._codec.frame_formats import RATES
from idspolar._design.blueprint import CRC_POLYNOMIALS, Blueprint
from idspolar._design.mode_words import find_mode_words
from idspolar._design.reliability import Reliability, rank_indices
from idspolar._model.channel import Channel


class _Goal(NamedTuple):
    esn0_db: float
    """Where about one frame in 300 is lost."""
    p_sub: float
    """The flips that the decoder expects. Those that the soft values show count towards them."""


GOALS = {
    "1/4": _Goal(-5.1, 0.13),
    "1/2": _Goal(-1.5, 0.05),
    "2/3": _Goal(0.4, 0.02),
    "5/6": _Goal(2.6, 0.006),
}
P_SLIP = 3e-4
CRC_BITS = 32
WORDS = 256
LENGTHS = (
    *range(192, 256, 16),
    *(eighths * step for step in (32, 64, 128, 256, 512) for eighths in range(8, 16)),
    8192,
)
LEAST_CAPACITY = 6
FULL_RATE_BITS = 4096
"""From this length on, the body alone has the nominal rate."""
BURST_COST_DB = 0.1
LONGEST_BURST = 512
FADING_MARGIN_DB = 1
"""Indices ranked for a signal that is so much stronger tolerate fades better, and noise as well."""


def capacity(rate: str, bits: int) -> int:
    """A short code needs more Es/N0 at one rate, so its flag and CRC come out of the rate."""
    overhead = (1 + CRC_BITS) * Fraction(max(0, FULL_RATE_BITS - bits), FULL_RATE_BITS)
    return (Fraction(rate) * bits - overhead) // 8


def _is_for_fades(rate: str, bits: int) -> bool:
    return bits >= FULL_RATE_BITS and Fraction(rate) <= Fraction(1, 2)


def _required_burst(rate: str, bits: int) -> int:
    if bits == LENGTHS[-1]:
        return LONGEST_BURST
    if (rate, bits) == ("1/2", FULL_RATE_BITS):
        return 384  # the most used frame, and the next 128 bits cost it little
    return 256 if _is_for_fades(rate, bits) else 0


def _risk(reliability: Reliability, count: int) -> float:
    """The errors that plain SC would make on an unlucky frame."""
    best = reliability.ranking[:count]
    return float(reliability.errors[best].sum()) if len(best) == count else np.inf


def _blueprint(rate: str, bits: int, loss_db: float = 0) -> Blueprint:
    goal = GOALS[rate]
    return Blueprint(
        Channel(P_SLIP, P_SLIP, goal.p_sub),
        bits,
        section_length=16 if bits < 256 else 32,
        crc_bits=CRC_BITS,
        esn0_db=goal.esn0_db - loss_db,
    )


@cache
def _allowed_growth(rate: str, bits: int) -> float:
    """The factor by which the risk grows if the signal is BURST_COST_DB weaker."""
    usual, weaker = _blueprint(rate, bits), _blueprint(rate, bits, BURST_COST_DB)
    count = usual.message_bits(capacity(rate, bits))
    risks = [_risk(rank_indices(each, 0, progress=False), count) for each in (usual, weaker)]
    return risks[1] / risks[0]


def _affordable_burst(rate: str, blueprint: Blueprint, reliability: Reliability, count: int) -> int:
    """The longest that costs less than BURST_COST_DB, by density evolution."""
    # The factor rises slowly with the length, so that of the octave's start is on the safe side.
    octave = max(1 << (blueprint.length.bit_length() - 1), LENGTHS[0])
    allowed = _risk(reliability, count) * _allowed_growth(rate, octave)
    burst = 0
    while burst < LONGEST_BURST:
        longer = replace(blueprint, burst=burst + blueprint.section_length)
        if _risk(reliability.tolerating(longer.burst_sections), count) > allowed:
            break
        burst = longer.burst
    return burst


def design_format(rate: str, bits: int) -> dict[str, Any]:
    """Its entry in the table, but for the mode word."""
    blueprint, size = _blueprint(rate, bits), capacity(rate, bits)
    reliability, count = rank_indices(blueprint, 0, progress=False), blueprint.message_bits(size)
    burst = max(_required_burst(rate, bits), _affordable_burst(rate, blueprint, reliability, count))
    sections = replace(blueprint, burst=burst).burst_sections
    if _is_for_fades(rate, bits):
        reliability = rank_indices(_blueprint(rate, bits, -FADING_MARGIN_DB), 0, progress=False)
    is_data = np.zeros(bits, np.uint8)
    is_data[reliability.tolerating(sections).data_indices(count)] = 1
    return {
        "rate": rate,
        "bits": bits,
        "section_length": blueprint.section_length,
        "capacity": size,
        "tolerated_bits": burst,
        "data_mask": np.packbits(is_data).tobytes().hex(),
    }


def _rates_and_lengths() -> Iterator[tuple[str, int]]:
    for rate in RATES:
        yield from ((rate, bits) for bits in LENGTHS if capacity(rate, bits) >= LEAST_CAPACITY)


def design_table() -> dict[str, Any]:
    """What `_codec/frame_formats.json` holds."""
    wanted = list(_rates_and_lengths())
    words = [f"{word:016x}" for word in find_mode_words(WORDS)]
    formats = []
    with progress_bar("Designing frames", len(wanted), "formats", None) as advance:
        for word, (rate, bits) in zip(words, wanted, strict=False):
            formats.append({"word": word, **design_format(rate, bits)})
            advance(1)
    return {
        "crc": {"bits": CRC_BITS, "polynomial": CRC_POLYNOMIALS[CRC_BITS]},
        "channels": {rate: [P_SLIP, P_SLIP, goal.p_sub] for rate, goal in GOALS.items()},
        "formats": formats,
        "spare_words": words[len(wanted) :],
    }
