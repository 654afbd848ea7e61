// SPDX-License-Identifier: GPL-3.0-or-later
// The polar transform, the scrambler, and a word that is being decided phase by phase.
#pragma once

#include "codec/code_spec.h"

namespace idspolar {

/// Multiplies by the Kronecker power of [[1, 0], [1, 1]], which is its own inverse. With
/// `first_stride` above 1, it treats runs of that many bits as single symbols.
void polar_transform(uint8_t* bits, int count, int first_stride = 1);

/// XORs the stream that `key` names onto `bits`.
void scramble(uint8_t* bits, int count, uint64_t key);

/// The phases decided so far, as an encoder or one path of a list decoder holds them.
class Path {
public:
    Path(const Shape& shape, uint64_t seed);

    /// Takes over what `other` decided before `phase`.
    void copy_from(const Path& other, int phase);

    /// One bit for each section. Write a phase's bits here, then commit it.
    uint8_t* row(int phase) { return &bits_[static_cast<size_t>(phase) * shape_.sections()]; }
    const uint8_t* row(int phase) const
    {
        return &bits_[static_cast<size_t>(phase) * shape_.sections()];
    }
    /// Derives the next key, and folds finished phases into the partial sums that plus steps use.
    void commit(int phase);

    /// A hash of all phases before this one. It keys the phase's scrambler, which makes every
    /// frozen bit dynamic, and names whatever was computed from those phases.
    uint64_t key(int phase) const { return keys_[phase]; }

    /// The first phase that shares its `level` matrices with `phase`.
    int first_sharing(int level, int phase) const
    {
        return phase & -(1 << (shape_.section_levels - level));
    }
    /// For each section, the bit that conditions the plus step of its `node`th run of 2^level
    /// bits in `phase`; null if that step is a minus step.
    const uint8_t* plus_bits(int level, int node, int phase) const;

    /// After the last commit: the polar word in the order that it is sent.
    void write_word(uint8_t* word) const;
    /// After the last commit: every row as it was written.
    void write_rows(uint8_t* rows) const;

private:
    Shape shape_;
    Bits bits_;
    std::vector<uint64_t> keys_;
};

/// The rows, [phase][section], of a polar word.
Bits rows_of_word(const Shape& shape, const uint8_t* word);

} // namespace idspolar
