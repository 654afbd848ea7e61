// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/polar.h"

#include "codec/random.h"

#include <algorithm>

namespace idspolar {

void polar_transform(uint8_t* bits, int count, int first_stride)
{
    int stride = first_stride;
    if (stride == 1 && count >= 8) {
        for (int i = 0; i < count; i += 8) {
            uint64_t word = load_word(bits + i);
            word ^= (word >> 8) & 0x00ff00ff00ff00ffULL;
            word ^= (word >> 16) & 0x0000ffff0000ffffULL;
            store_word(bits + i, word ^ (word >> 32));
        }
        stride = 8;
    }
    for (; stride < count; stride *= 2) {
        for (int i = 0; i < count; i += 2 * stride) {
            xor_into(bits + i, bits + i + stride, stride);
        }
    }
}

void scramble(uint8_t* bits, int count, uint64_t key)
{
    for (int first = 0; first < count; first += 64) {
        const uint64_t word = random_word(key, first / 64);
        std::array<uint8_t, 64> stream{};
        for (size_t byte = 0; byte < 8; ++byte) {
            store_word(&stream[8 * byte], unpack_byte(word >> (56 - 8 * byte)));
        }
        xor_into(bits + first, stream.data(), std::min(64, count - first));
    }
}

Path::Path(const Shape& shape, uint64_t seed)
    : shape_(shape), bits_(shape.length), keys_(shape.phases() + 1, seed)
{
}

void Path::copy_from(const Path& other, int phase)
{
    std::copy_n(other.bits_.begin(), phase * shape_.sections(), bits_.begin());
    std::copy_n(other.keys_.begin(), phase + 1, keys_.begin());
}

void Path::commit(int phase)
{
    const int sections = shape_.sections();
    const uint8_t* bits = row(phase);
    uint64_t key = keys_[phase];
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
    keys_[phase + 1] = key;
    for (int rows = 1; (phase & rows) != 0; rows *= 2) {
        xor_into(row(phase + 1 - 2 * rows), row(phase + 1 - rows), rows * sections);
    }
}

const uint8_t* Path::plus_bits(int level, int node, int phase) const
{
    const int depth = shape_.section_levels - level;
    if (((phase >> depth) & 1) == 0) {
        return nullptr;
    }
    return row(first_sharing(level, phase) - (1 << depth) + reverse_bits(node, depth));
}

void Path::write_word(uint8_t* word) const
{
    const int levels = shape_.section_levels;
    const int sections = shape_.sections();
    for (int place = 0; place < shape_.phases(); ++place) {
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
    for (int place = 0; place < shape.phases(); ++place) {
        const int first = reverse_bits(place, shape.section_levels) * shape.sections();
        for (int section = 0; section < shape.sections(); ++section) {
            rows[first + section] = word[section * shape.phases() + place];
        }
    }
    polar_transform(rows.data(), shape.length, shape.sections());
    return rows;
}

} // namespace idspolar
