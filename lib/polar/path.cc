// SPDX-License-Identifier: GPL-3.0-or-later
#include "polar/path.h"

#include "base/random.h"

#include <algorithm>

namespace idspolar {

Path::Path(const Shape& shape, uint64_t seed)
    : shape_(shape), bits_(shape.length), keys_(shape.stages() + 1, seed)
{
}

void Path::copy_from(const Path& other, int stage)
{
    std::copy_n(other.bits_.begin(), stage * shape_.sections(), bits_.begin());
    std::copy_n(other.keys_.begin(), stage + 1, keys_.begin());
}

void Path::commit(int stage)
{
    const int sections = shape_.sections();
    const uint8_t* bits = row(stage);
    uint64_t key = keys_[stage];
    for (int i = 0; i < sections;) {
        const int end = std::min(sections, i + 64);
        uint64_t word = 0;
        for (; i + 8 <= end; i += 8) {
            word = (word << 8) | pack_byte(bits + i);
        }
        for (; i < end; ++i) {
            word = (word << 1) | bits[i];
        }
        key = absorb(key, word);
    }
    keys_[stage + 1] = key;
    for (int rows = 1; (stage & rows) != 0; rows *= 2) {
        xor_into(row(stage + 1 - 2 * rows), row(stage + 1 - rows), rows * sections);
    }
}

const uint8_t* Path::plus_bits(int level, int node, int stage) const
{
    const int depth = shape_.section_levels - level;
    if (((stage >> depth) & 1) == 0) {
        return nullptr;
    }
    return row(first_sharing(level, stage) - (1 << depth) + reverse_bits(node, depth));
}

void Path::write_word(uint8_t* word) const
{
    const int levels = shape_.section_levels;
    const int sections = shape_.sections();
    for (int place = 0; place < shape_.stages(); ++place) {
        const uint8_t* bits = row(reverse_bits(place, levels));
        for (int section = 0; section < sections; ++section) {
            word[(section << levels) + place] = bits[section];
        }
    }
}

void Path::write_rows(uint8_t* rows) const
{
    std::copy(bits_.begin(), bits_.end(), rows);
    polar_transform(rows, shape_.length, shape_.sections());
}

Bits rows_of_word(const Shape& shape, const uint8_t* word)
{
    Bits rows(shape.length);
    for (int place = 0; place < shape.stages(); ++place) {
        const int first = reverse_bits(place, shape.section_levels) * shape.sections();
        for (int section = 0; section < shape.sections(); ++section) {
            rows[first + section] = word[section * shape.stages() + place];
        }
    }
    polar_transform(rows.data(), shape.length, shape.sections());
    return rows;
}

} // namespace idspolar
