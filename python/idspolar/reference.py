"""A plain decoder in NumPy, to read beside the paper and to hold the fast one against.

It keeps every alignment in dense double-precision matrices, with no floors, windows or lists. So
it suits blocks of a few hundred bits.
"""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from idspolar._base.checks import Bits, Floats, as_floats, as_list, check_power_of_two, check_type
from idspolar._base.files import PathLike
from idspolar._codec.code import Code, as_code, code_document
from idspolar._model.channel import Channel, check_channel
from idspolar._model.genie import PadLaw, PadLaws
from idspolar._model.sources import HiddenMarkovSource, source_kernel, source_or_uniform

__all__ = ["Trellis", "decode"]


def _bit_matrices(ones: Floats, channel: Channel, source: HiddenMarkovSource) -> Floats:
    """For each value of an input bit, the weight of going from j to j' received symbols used."""
    likelihood = np.stack([1 - ones, ones], axis=1)
    matrices = []
    for law, moves in zip(channel.table, source_kernel(source), strict=True):
        weights = law[0] * np.eye(len(ones) + 1)
        j = np.arange(len(ones))
        weights[j, j + 1] = likelihood @ law[1:3]
        pairs = (likelihood[:-1] @ law[3:].reshape(2, 2) * likelihood[1:]).sum(axis=1)
        weights[j[:-1], j[:-1] + 2] = pairs
        matrices.append(np.kron(weights, moves))
    return np.stack(matrices)


def _pad_weights(ones: Floats, law: PadLaw | None) -> Floats:
    """The probability that the pad is exactly the first j symbols, for each j."""
    law = law or PadLaw((1.0,), 0.0)
    fits = np.cumprod([1, *(ones * law.p_one + (1 - ones) * (1 - law.p_one))])
    return fits * np.pad(law.length_pmf, (0, len(fits)))[: len(fits)]


def _run_matrices(bit: Floats, levels: int, decided: Bits) -> Floats:
    """The pair of matrices for the next bit of a run of 2^levels, given the bits before it."""
    if levels == 0:
        return bit
    paired = decided[: len(decided) // 2 * 2]
    left = _run_matrices(bit, levels - 1, paired[0::2] ^ paired[1::2])
    right = _run_matrices(bit, levels - 1, paired[1::2]) if len(paired) else left
    if len(decided) % 2 == 0:
        pair = np.stack([left[a] @ right[0] + left[a ^ 1] @ right[1] for a in (0, 1)])  # minus
    else:
        pair = np.stack([left[decided[-1] ^ b] @ right[b] for b in (0, 1)])  # plus
    return pair / max(pair.max(), 1e-300)


class Trellis:
    """The trellis of the dirty-zero-padded (DZP) channel, for blocks that are parsed already.

    Each block is an array with the chance that each received symbol is 1, so bits will do. A frame
    with no guard bands is one block with no `pads`.
    """

    def __init__(
        self,
        blocks: Sequence[ArrayLike],
        channel: Channel,
        section_length: int,
        pads: PadLaws | None = None,
        source: HiddenMarkovSource | None = None,
    ) -> None:
        law = source_or_uniform(source)
        check_channel(channel)
        if pads is not None:
            check_type("pads", pads, PadLaws, "a code's pad_laws, or None")
        self._levels = (
            check_power_of_two("section_length", section_length, 1, 1 << 20).bit_length() - 1
        )
        self._segments = []
        for block in as_list("blocks", blocks, "one array for each block"):
            ones = as_floats("a block", block)
            if ones.ndim != 1:
                raise ValueError(f"a block is {block!r:.60}; give one flat array for each block")
            start = np.kron(_pad_weights(ones, pads and pads.left), law.stationary)
            end = np.repeat(_pad_weights(ones[::-1], pads and pads.right)[::-1], law.states)
            self._segments.append((_bit_matrices(ones, channel, law), start, end))

    def probabilities(self, decided: ArrayLike) -> Floats:
        """P(1) for each section's next bit, given the stages so far as [stage, section]."""
        columns = np.split(np.asarray(decided, np.uint8).T, len(self._segments))
        ones = []
        for (bit, forward, end), sections in zip(self._segments, columns, strict=True):
            pairs = [_run_matrices(bit, self._levels, section) for section in sections]
            backward = [end]
            for pair in pairs[:0:-1]:
                backward.append(_normalised(pair.sum(axis=0) @ backward[-1]))
            for pair, rest in zip(pairs, backward[::-1], strict=True):
                ones.append(_normalised(forward @ pair @ rest + 1e-300)[1])
                forward = _normalised(forward @ pair.sum(axis=0))
        return np.array(ones)


def _normalised(weights: Floats) -> Floats:
    return weights / max(weights.sum(), 1e-300)


def _random_word(key: int, index: int) -> int:
    z = (key + (index + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def _scrambler(key: int, count: int) -> Bits:
    return np.array(
        [_random_word(key, i // 64) >> (63 - i % 64) & 1 for i in range(count)], np.uint8
    )


def _number(bits: Bits) -> int:
    return reduce(lambda value, bit: 2 * value + bit, bits.tolist(), 0)


def _successive_cancellation(llrs: Floats, decide: Callable[[float], int]) -> Bits:
    """Decide each index in turn, and return the codeword."""
    if len(llrs) == 1:
        return np.array([decide(llrs[0])], np.uint8)
    a, b = np.split(llrs, 2)
    left = _successive_cancellation(np.logaddexp(0, a + b) - np.logaddexp(a, b), decide)
    right = _successive_cancellation(b + np.where(left, -a, a), decide)
    return np.concatenate([left ^ right, right])


def _payload(code: Code, message: Bits) -> bytes | None:
    body, short = message[: 8 * code.payload_bytes], message[8 * code.payload_bytes]
    polynomial, top = code_document(code)["crc"]["polynomial"], 1 << code.crc_bits
    register = top - 1
    for bit in [*body.tolist(), *[0] * 7, int(short)]:
        register = 2 * register ^ bit * top
        register ^= (register >= top) * (top | polynomial)
    if register != _number(message[-code.crc_bits :]):
        return None
    payload = np.packbits(body).tobytes()
    return payload.rstrip(b"\0")[:-1] if short else payload


def decode(code: Code | PathLike, blocks: Sequence[ArrayLike]) -> bytes | None:
    """Decode a uniform code's parsed blocks by plain successive cancellation; None if it fails."""
    code = as_code(code)
    if code.source:
        raise ValueError(f"{code} is shaped, and this decodes uniform codes; use idspolar.Decoder")
    trellis = Trellis(blocks, code.channel, code.section_length, code.pad_laws)
    sections = code.length // code.section_length
    is_data = iter(code.data_mask)
    message: list[int] = []

    def decide(llr: float) -> int:
        if not next(is_data):
            return 0
        message.append(int(llr < 0))
        return message[-1]

    rows = np.zeros((code.section_length, sections), np.uint8)
    key = code_document(code)["scrambler_seed"]
    for stage, row in enumerate(rows):
        ones = np.clip(trellis.probabilities(rows[:stage]), 1e-15, 1 - 1e-15)
        scrambler = _scrambler(key, sections)
        llrs = np.log((1 - ones) / ones) * np.where(scrambler, -1, 1)
        row[:] = _successive_cancellation(llrs, decide) ^ scrambler
        for first in range(0, sections, 64):
            key = _random_word(key ^ _number(row[first : first + 64]), 0)
    return _payload(code, np.array(message, np.uint8))
