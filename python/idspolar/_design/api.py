"""The `design` function: checks what is asked for, and puts the steps together."""

import math
import warnings
from dataclasses import replace
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from idspolar import _core
from idspolar._base.checks import check_integer, check_power_of_two, check_real
from idspolar._codec.code import Code
from idspolar._design.blueprint import CRC_POLYNOMIALS, Blueprint
from idspolar._design.reliability import Reliability, rank_indices
from idspolar._design.target import highest_rate
from idspolar._design.trial import check_decodable
from idspolar._model.channel import Channel, check_channel, error_rate
from idspolar._model.genie import PadLaws, pad_laws, parse_both_ways
from idspolar._model.guards import GuardLayout, PaperGuards, tuned_layout
from idspolar._model.lemma import constants
from idspolar._model.sources import HiddenMarkovSource, source_or_uniform

WORST_ERROR_RATE = 0.5
LONGEST_SECTION_WITH_JUMPS = 64
# Expected SC errors at which the default decoder starts to lose frames, and at which it loses many.
MARGINAL_SC_ERRORS, EXCESSIVE_SC_ERRORS = 1.2, 25


def design(
    channel: Channel,
    length: int,
    rate: float | None = None,
    *,
    target_fer: float | None = None,
    guards: str | PaperGuards = "none",
    source: HiddenMarkovSource | None = None,
    crc_bits: int = 32,
    section_length: int | None = None,
    burst: int = 0,
    esn0_db: float | None = None,
    seed: int = 0,
    progress: bool | None = None,
) -> Code:
    """Design a code of at least `rate`, or of the highest rate that holds `target_fer`.

    `guards` is "none", "tuned" or a PaperGuards. `source` shapes the codewords. `crc_bits` is 16,
    24 or 32. Longer sections lose slightly fewer frames and decode more slowly; with guard bands,
    sections as long as the blocks give the paper's exact decoder. The code also tolerates `burst`
    lost symbols in a row. With `esn0_db` it is designed for soft input, with that Gaussian noise in
    place of the channel's flips.

    Two machines may design different codes from the same arguments, so design once and give the
    saved file to both ends.
    """
    _check_goal(rate, target_fer)
    check_integer("seed", seed, 0, 2**32)
    blueprint = make_blueprint(channel, length, guards, source, crc_bits, section_length)
    blueprint = _with_burst_tolerance(blueprint, burst, section_length)
    if esn0_db is not None:
        if not abs(check_real("esn0_db", esn0_db)) <= 20 or target_fer is not None:
            raise ValueError(
                f"esn0_db is {esn0_db}; choose from -20 to 20, and give a rate with it"
            )
        blueprint = replace(blueprint, esn0_db=float(esn0_db))
    longer = blueprint if section_length or burst else _with_longer_sections(blueprint)
    if target_fer is not None:
        return highest_rate(
            longer, rank_indices(longer, seed, progress), target_fer, seed, progress
        )
    indices, risk = _data_indices(blueprint, rank_indices(blueprint, seed, progress), rate or 0)
    if risk > MARGINAL_SC_ERRORS and longer != blueprint:
        blueprint = longer
        indices, risk = _data_indices(longer, rank_indices(longer, seed, progress), rate or 0)
    if risk > EXCESSIVE_SC_ERRORS:
        warnings.warn(
            f"rate {rate} is so near what {channel} can carry that many frames will be lost; "
            "lower it, or give target_fer",
            stacklevel=2,
        )
    return check_decodable(blueprint.code(indices))


def _with_burst_tolerance(
    blueprint: Blueprint, burst: int, section_length: int | None
) -> Blueprint:
    if not check_integer("burst", burst, 0, blueprint.length // 2):
        return blueprint
    if blueprint.guards:
        raise ValueError(
            f'burst is {burst}, and a burst would wipe out a guard band too; use guards="none"'
        )
    if section_length and section_length > LONGEST_SECTION_WITH_JUMPS:
        raise ValueError(
            f"section_length is {section_length}, and the decoder follows a dropped buffer only "
            f"with up to {LONGEST_SECTION_WITH_JUMPS}; shorten it, or give no burst"
        )
    # A burst spoils the sections at both its ends, so shorter ones waste less.
    return replace(blueprint, burst=int(burst), section_length=section_length or 32)


def _with_longer_sections(blueprint: Blueprint) -> Blueprint:
    """Doubling the sections gains about 0.3% of rate, until each holds more than about one slip."""
    doubled = 2 * blueprint.section_length
    slips = doubled * (blueprint.channel.p_ins + blueprint.channel.p_del)
    worthwhile = 0.1 < slips < 1.5 and doubled <= blueprint.block_length
    return replace(blueprint, section_length=doubled) if worthwhile else blueprint


def _check_goal(rate: float | None, target_fer: float | None) -> None:
    if (rate is None) == (target_fer is None):
        raise ValueError(f"rate is {rate} and target_fer is {target_fer}; give exactly one of them")
    if rate is not None and not (isinstance(rate, Real) and 0 < rate < 1):
        raise ValueError(f"rate is {rate!r}; give a number between 0 and 1")
    if target_fer is not None and not (isinstance(target_fer, Real) and 1e-6 <= target_fer <= 0.5):
        raise ValueError(f"target_fer is {target_fer!r}; choose from 1e-6 to 0.5")


def make_blueprint(
    channel: Channel,
    length: int,
    guards: str | PaperGuards,
    source: HiddenMarkovSource | None,
    crc_bits: int,
    section_length: int | None,
) -> Blueprint:
    check_channel(channel)
    length = check_power_of_two("length", length, _core.MIN_LENGTH, _core.MAX_LENGTH)
    source_or_uniform(source)
    if not isinstance(crc_bits, Real) or crc_bits not in CRC_POLYNOMIALS:
        raise ValueError(f"crc_bits is {crc_bits!r}; choose from {list(CRC_POLYNOMIALS)}")
    layout = _guard_layout(guards, length, channel)
    if error_rate(channel) > WORST_ERROR_RATE:
        raise ValueError(
            f"{channel} changes {error_rate(channel):g} of all bits, and cannot carry a code "
            f"designed here; the limit is {WORST_ERROR_RATE}"
        )
    pads = pad_laws(layout, channel) if layout else None
    if layout and pads:
        _check_parsing(guards, layout, pads, channel)
    longest = min(layout.block_length if layout else length, _core.MAX_SECTION_LENGTH)
    if section_length is None:
        # Long enough to hold a slip now and then, which is what sections are for.
        section_length = min(longest, 64 if channel.p_ins + channel.p_del < 0.01 else 32)
    section_length = check_power_of_two("section_length", section_length, 2, longest)
    return Blueprint(channel, length, section_length, layout, pads, source, int(crc_bits))


def _guard_layout(guards: str | PaperGuards, length: int, channel: Channel) -> GuardLayout | None:
    if not isinstance(guards, PaperGuards) and str(guards) not in ("none", "tuned"):
        raise ValueError(f'guards is {guards!r}; choose "none", "tuned" or a PaperGuards')
    if guards == "none":
        return None
    constants(channel).check()
    if isinstance(guards, PaperGuards):
        layout = guards.layout(length, channel)
    else:
        layout = tuned_layout(length, channel)
    if layout.frame_bits > _core.MAX_FRAME_BITS:
        raise ValueError(
            f"the guards {guards} cannot parse a frame of {layout.frame_bits} bits, which is over "
            f"the limit of {_core.MAX_FRAME_BITS}; raise n0 or xi"
        )
    return layout


def _check_parsing(
    guards: str | PaperGuards, layout: GuardLayout, pads: PadLaws, channel: Channel
) -> None:
    rng = np.random.default_rng(0)
    frames = int(np.clip(4096 // layout.blocks, 8, 200))
    failures = 0
    for _ in range(frames):
        word = rng.integers(0, 2, layout.blocks * layout.block_length, np.uint8)
        parses = parse_both_ways(
            layout, pads, channel, channel.trace(layout.insert(word), rng), rng
        )
        # A cut that differs from the genie's does no harm while it stays among the zeros.
        lengths = np.ravel(parses.aladdin_pads)
        failures += not lengths.size or lengths.min() < -1 or lengths.max() > layout.zeros + 1
    finding = (
        f"{failures} of {frames} frames were misparsed on {channel}, with blocks of "
        f"{layout.block_length} bits and a window of {layout.window}; "
        'raise n0, lower xi, or use guards="tuned" or "none"'
    )
    if 4 * failures > frames:
        raise ValueError(f"the guards {guards} cannot parse: {finding}")
    if 50 * failures > frames:
        warnings.warn(f"the guards {guards} parse poorly: {finding}", stacklevel=4)


def _data_indices(
    blueprint: Blueprint, reliability: Reliability, rate: float
) -> tuple[NDArray[np.int64], float]:
    """The indices for this rate, and the errors that plain SC would make on an unlucky frame."""
    size = math.ceil(rate * blueprint.frame_bits / 8)
    if 8 * (size - 1) / blueprint.frame_bits >= rate:  # rounding pushed it over a whole number
        size -= 1
    most = blueprint.payload_bytes(min(reliability.information, len(reliability.ranking)))
    if size > most:
        raise ValueError(
            f"{blueprint.channel} cannot carry rate {rate} with this length, CRC, guards and "
            f"burst: the bound is {8 * max(most, 0) / blueprint.frame_bits:.3f}, and a working "
            "code stays well below it; lower the rate, or give "
            "target_fer to find the highest that works"
        )
    indices = reliability.data_indices(blueprint.message_bits(size))
    return indices, reliability.errors[indices].sum()
