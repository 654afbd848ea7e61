"""What some bytes say of their own type."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import entr

from idspolar import _core
from idspolar._formats.symbols import Symbols, as_soft, binary_layout
from idspolar._formats.values import COMPLEX_TYPES, Format

# Noise comes this near to the sync word about once in 10^8 symbols, and once in 2 * 10^6.
SURE_SYNC_DISTANCE, LIKELY_SYNC_DISTANCE = 5, 8
BYTES_JUDGED = 1 << 14
TYPE_COST_MARGIN = 0.25
"""Types that are this near to the best, in bits a byte, may be right too."""
LEAST_UNCLIPPED = 0.1
"""Below this share, it is no clipping: unsigned silence, read as signed, is all at the limits."""
WIDEST_OCTAVES = 12
"""Between the quartiles of real samples' sizes. Floats made of other types' bytes spread wider."""


def mean_over_rms(values: Symbols) -> float:
    """Mean size over RMS size: 1 for two clean levels, 0.8 for noise, and little for wild ones."""
    usable = values[np.isfinite(values)].astype(float)
    if len(usable) <= 0.9 * len(values) or np.abs(usable).max() < 1e-30:
        return 0.0
    sizes = np.abs(usable - np.mean(np.percentile(usable, [12, 88])))
    sizes = np.minimum(sizes, np.percentile(sizes, 97))
    return float(sizes.mean() / np.sqrt(np.mean(sizes**2))) if sizes.any() else 0.0


def sync_words(symbols: Symbols) -> list[tuple[int, bool]]:
    """Where each ends, and whether it is sure."""
    soft = as_soft(symbols)
    return [
        (end, distance <= SURE_SYNC_DISTANCE)
        for end, distance in _core.find_sync_words(soft)
        # Floats made of another type's bytes may have the right signs, but wild sizes.
        if distance <= LIKELY_SYNC_DISTANCE
        and mean_over_rms(soft[max(0, end - _core.SYNC_BITS) : end + 1024]) > 0.6
    ]


def signed_or_not(octets: Symbols) -> Format:
    """Both readings of a byte give the same decisions, but opposite confidence in them."""
    counts = np.bincount(octets, minlength=256)

    def is_clipped(low: int, high: int) -> bool:
        return bool(
            min(
                counts[low : low + 2].sum() - 3 * counts[low + 2],
                counts[high] - 3 * counts[high - 1],
            )
            > 2
        )

    if is_clipped(128, 127):
        return Format.int8
    if counts[0] > 2 and is_clipped(0, 255) and counts[0] > 3 * counts[1]:
        return Format.uint8
    return Format.int8 if counts[64:192].sum() < len(octets) / 2 else Format.uint8


def are_noisy_floats(chunk: bytes) -> bool:
    """Real samples use few exponents and all mantissas."""
    words = np.frombuffer(chunk, "<u4", len(chunk) // 4)
    words = words[words != 0][:4096]
    return (
        np.count_nonzero(np.bincount(words & 0xFF)) > 240 and mean_over_rms(words.view("<f4")) > 0.7
    )


def guess_symbols(head: bytes) -> tuple[Format, bool]:
    """The likeliest format by statistics alone, and whether that guess is safe."""
    start = (len(head) - len(head.lstrip(b"\0"))) // 8 * 8
    head = head[start : start + (1 << 18)]
    octets = np.frombuffer(head, np.uint8)
    if octets.max(initial=0) <= 1:
        return Format.bits, True

    def has_two_levels(kind: Format) -> bool:
        return mean_over_rms(binary_layout(kind).read(head)) > 0.9

    # In a wider type, each byte position in a sample has its own distribution.
    by_position = [
        np.bincount(octets[i::8] >> 4, minlength=16) / max(1, len(octets) // 8) for i in range(8)
    ]
    noise = 0.1 + 12 / np.sqrt(len(octets))
    size = next(
        size
        for size in (1, 2, 4, 8)
        if all(
            np.abs(law - by_position[i % size]).sum() < 2 * noise
            for i, law in enumerate(by_position)
        )
    )
    if size > 1:
        kind = {2: Format.int16, 4: Format.float32, 8: Format.float64}[size]
        if mean_over_rms(binary_layout(kind).read(head)) > 0.7:
            return kind, True
    exponents = (np.frombuffer(head, "<u4", len(head) // 4) >> 23 & 0xFF).astype(int)
    is_uniform = np.abs(np.mean(by_position, axis=0) - 1 / 16).sum() < noise
    if size == 1 and not is_uniform and has_two_levels(signed_or_not(octets)):
        return signed_or_not(octets), False
    usual = (np.abs(exponents - 127) < 50) | (exponents == 0) | (exponents == 255)
    if usual.size and usual.mean() > 0.9 and size != 1:
        return Format.float32, False
    return Format.packed, bool(is_uniform)


def _gaussian_bits(values: NDArray[Any]) -> float:
    """What a Gaussian model would need to store these integers."""
    power = np.mean((values.astype(float) - (127.5 if values.dtype.kind == "u" else 0)) ** 2)
    return math.log2(2 * math.pi * math.e * (power + 1 / 12)) / 2


def _bits_per_value(values: NDArray[Any]) -> float:
    """The same, with clipped values stored apart. Else loud 8-bit samples pass for 16-bit ones."""
    limits = np.iinfo(values.dtype)
    lowest = -limits.max if limits.min else 0
    inside = values[(values > lowest) & (values < limits.max)]
    share = len(inside) / len(values)
    if share < LEAST_UNCLIPPED:
        return _gaussian_bits(values)
    which_kind = entr([share, (1 - share) / 2, (1 - share) / 2]).sum() / math.log(2)
    return float(which_kind) + share * _gaussian_bits(inside)


def _octaves_spanned(floats: NDArray[Any]) -> float:
    """Infinite unless they may be samples. Their last bits say nothing, since a radio's integers
    are often stored as floats."""
    with np.errstate(all="ignore"):
        octaves = np.nan_to_num(np.log2(np.abs(floats[floats != 0])), nan=1e3, posinf=1e3)
    if not len(octaves):
        return math.inf
    low, lower, upper, high = np.sort(octaves)[np.array([2, 5, 15, 18]) * (len(octaves) - 1) // 20]
    return high - low if upper - lower < WIDEST_OCTAVES and low > -66 and high < 66 else math.inf


def likely_complex_types(data: bytes) -> list[Format]:
    """For raw samples, the likeliest first. `data` starts at a multiple of 16 bytes."""
    words = np.frombuffer(data, "<u8", len(data) // 16 * 2).reshape(-1, 2)
    changing = words[1:][(words[1:] != words[:-1]).any(axis=1)]  # silence says nothing either
    judged = changing[:: changing.nbytes // BYTES_JUDGED + 1].tobytes()
    if not judged:
        return []
    pairs = {kind: np.frombuffer(judged, each.dtype) for kind, each in COMPLEX_TYPES.items()}
    spans = {kind: _octaves_spanned(pairs[kind]) for kind in (Format.cf32, Format.cf64)}
    floats = [kind for kind in spans if spans[kind] < math.inf]
    # Doubles that were singles have few different low words, and those are far from samples' sizes.
    if (
        not (words[:, 0] & np.uint64((1 << 29) - 1)).any()
        or spans[Format.cf32] > 2 * WIDEST_OCTAVES
    ):
        floats.reverse()
    if floats and not _is_mostly_a_level(pairs[Format.cs16]):
        return floats
    # The cost to store the bytes is least for their true type. Q may be zero, so it counts apart.
    costs = {
        kind: sum(map(_bits_per_value, values.reshape(-1, 2).T)) / (2 * values.itemsize)
        for kind, values in pairs.items()
        if values.dtype.kind != "f"
    }
    ranked = sorted(costs, key=lambda kind: costs[kind])
    return floats + [kind for kind in ranked if costs[kind] <= costs[ranked[0]] + TYPE_COST_MARGIN]


def _is_mostly_a_level(words: NDArray[Any]) -> bool:
    """Integers far from zero keep their top bits, and so pass for floats of one sign."""
    signs = np.sign(words[1::2][words[1::2] != 0])
    return bool(len(signs) and abs(signs.mean()) > 0.8)
