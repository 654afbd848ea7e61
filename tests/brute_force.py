"""The channel, the source and the polar transform by plain enumeration, from their definitions."""

import itertools
from functools import cache, partial, reduce

import numpy as np

OUTPUTS = [(), (0,), (1,), (0, 0), (0, 1), (1, 0), (1, 1)]


def words(length):
    return list(itertools.product((0, 1), repeat=length))


@cache
def output_law(channel, word):
    """P(y | word) for every y."""
    if not word:
        return {(): 1.0}
    law = {}
    row = channel.table[word[-1]]
    for before, chance in output_law(channel, word[:-1]).items():
        for output, more in zip(OUTPUTS, row, strict=True):
            if more:
                law[before + output] = law.get(before + output, 0) + chance * more
    return law


def chance_in_pairs(channel, word, received):
    """P(received | word), if each pair of bits slips as one bit would, and each bit flips alone."""
    if not word:
        return float(not received)
    rest = partial(chance_in_pairs, channel, word[2:])
    chance = channel.p_del * rest(received)
    for inserted, prior in ((0, 1 - channel.p_ins - channel.p_del), (2, channel.p_ins / 4)):
        if len(pair := received[inserted : inserted + 2]) == 2:
            flips = (pair[0] != word[0]) + (pair[1] != word[1])
            fit = channel.p_sub**flips * (1 - channel.p_sub) ** (2 - flips)
            chance += prior * fit * rest(received[inserted + 2 :])
    return chance


def pad_chance(law, pad):
    if law is None:
        return float(not pad)
    if len(pad) >= len(law.length_pmf):
        return 0.0
    return law.length_pmf[len(pad)] * law.p_one ** sum(pad) * (1 - law.p_one) ** pad.count(0)


def dzp_chance(channel, pads, word, received):
    """P(received | word), over every way to cut it into a left pad, a middle and a right pad."""
    left, right = pads or (None, None)
    middles = output_law(channel, word)
    return sum(
        pad_chance(left, received[:a])
        * middles.get(received[a:b], 0)
        * pad_chance(right, received[b:])
        for a, b in itertools.combinations_with_replacement(range(len(received) + 1), 2)
    )


def source_chance(source, word):
    if source is None:
        return 0.5 ** len(word)
    weights = source.stationary
    for bit in word:
        weights = weights @ source.transition * source.emission[:, bit]
    return weights.sum()


def rows_of(word, section_length):
    """[stage, section]: each section times Arikan's B F^(x)k, which is its own inverse."""
    levels = section_length.bit_length() - 1
    kronecker = reduce(np.kron, [np.array([[1, 0], [1, 1]])] * levels, np.eye(1, dtype=int))
    reversal = [int(f"{i:0{levels}b}"[::-1], 2) for i in range(section_length)]
    return (np.reshape(word, (-1, section_length)) @ kronecker[reversal] % 2).T


def stage_probabilities(weights, sent, section_length):
    """P(1) as [stage, section], given the sent word's earlier stages and a weight for each word."""
    rows = np.array([rows_of(word, section_length) for word in words(len(sent))])
    weights, truth, ones = np.array(weights), rows_of(sent, section_length), []
    for stage in range(section_length):
        ones.append(weights @ rows[:, stage] / weights.sum())
        weights = weights * (rows[:, stage] == truth[stage]).all(axis=1)
    return np.array(ones)


def random_word(key, index):
    z = (key + (index + 1) * 0x9E3779B97F4A7C15) % 2**64
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        z = (z ^ z >> shift) * factor % 2**64
    return z


def number(bits):
    return int("".join(map(str, bits)), 2)


def crc(data):
    register = 0xFFFFFFFF
    for bit in np.unpackbits(np.frombuffer(data, np.uint8)).tolist():
        register = (register << 1) % 2**32 ^ (register >> 31 ^ bit) * 0x04C11DB7
    return register
