// SPDX-License-Identifier: GPL-3.0-or-later
#include "polar/path.h"

#include "base/random.h"

#include <algorithm>

namespace idspolar {

Path::Path(const Shape& shape, uint64_t seed)
    : shape_(shape), bits_(shape.length + sizeof(int32_t)), keys_(shape.stages() + 1, seed)
{
}

uint64_t next_key(uint64_t key, const uint8_t* row, int sections)
{
    for (int i = 0; i < sections;) {
        const int end = std::min(sections, i + 64);
        uint64_t word = 0;
        for (; i + 8 <= end; i += 8) {
            word = (word << 8) | pack_byte(row + i);
        }
        for (; i < end; ++i) {
            word = (word << 1) | row[i];
        }
        key = absorb(key, word);
    }
    return key;
}

void Path::commit(int stage)
{
    const int sections = shape_.sections();
    keys_[stage + 1] = next_key(keys_[stage], row(stage), sections);
    for (int rows = 1; (stage & rows) != 0; rows *= 2) {
        xor_into(row(stage + 1 - 2 * rows), row(stage + 1 - rows), rows * sections);
    }
}

void Path::retract(int stage)
{
    for (int rows = ((stage + 1) & ~stage) / 2; rows > 0; rows /= 2) {
        xor_into(row(stage + 1 - 2 * rows), row(stage + 1 - rows), rows * shape_.sections());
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

// Eight rows are packed into one, whose bytes then unpack into eight places of a section each.
void Path::write_word_by_bytes(uint8_t* word) const
{
    const int levels = shape_.section_levels;
    const int sections = shape_.sections();
    for (int bit_index = 0; bit_index < shape_.stages(); bit_index += 8) {
        std::array<const uint8_t*, 8> rows{};
        for (int i = 0; i < 8; ++i) {
            rows[i] = row(reverse_bits(bit_index + i, levels));
        }
        for (int section = 0; section < sections; section += 8) {
            uint64_t packed = 0;
            for (const uint8_t* bits : rows) {
                packed = (packed << 1) | load_word(bits + section);
            }
            for (int i = 0; i < 8; ++i, packed >>= 8) {
                store_word(word + ((section + i) << levels) + bit_index, unpack_byte(packed));
            }
        }
    }
}

void Path::write_word(uint8_t* word) const
{
    const int levels = shape_.section_levels;
    const int sections = shape_.sections();
    if (shape_.stages() >= 8 && sections % 8 == 0) {
        write_word_by_bytes(word);
        return;
    }
    for (int bit_index = 0; bit_index < shape_.stages(); ++bit_index) {
        const uint8_t* bits = row(reverse_bits(bit_index, levels));
        for (int section = 0; section < sections; ++section) {
            word[(section << levels) + bit_index] = bits[section];
        }
    }
}

void Path::write_rows(uint8_t* rows) const
{
    std::copy_n(bits_.begin(), shape_.length, rows);
    polar_transform(rows, shape_.length, shape_.sections());
}

Bits rows_of_word(const Shape& shape, const uint8_t* word)
{
    Bits rows(shape.length);
    for (int bit_index = 0; bit_index < shape.stages(); ++bit_index) {
        const int first = reverse_bits(bit_index, shape.section_levels) * shape.sections();
        for (int section = 0; section < shape.sections(); ++section) {
            rows[first + section] = word[section * shape.stages() + bit_index];
        }
    }
    polar_transform(rows.data(), shape.length, shape.sections());
    return rows;
}

} // namespace idspolar
