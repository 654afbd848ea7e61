// SPDX-License-Identifier: GPL-3.0-or-later
#include "code/code_spec.h"

#include "base/errors.h"
#include "base/random.h"

#include <algorithm>
#include <iomanip>

namespace idspolar {

SourceLaw SourceLaw::with_floor(double share) const
{
    SourceLaw mixed = *this;
    for (size_t i = 0; i < kernel.size(); ++i) {
        mixed.kernel[i] = (1 - share) * kernel[i] + share / (2 * states);
    }
    return mixed;
}

int64_t GuardLayout::frame_bits(int block_length) const
{
    int64_t bits = block_length;
    for (const int ones : half_ones) {
        bits = 2 * (bits + zeros + ones);
    }
    return bits;
}

int CodeSpec::frame_bits() const
{
    return guards ? static_cast<int>(guards->frame_bits(shape.segment_length)) : shape.length;
}

std::vector<int> CodeSpec::data_indices() const
{
    std::vector<int> indices;
    for (int index = 0; index < shape.length; ++index) {
        if (is_data[index] != 0) {
            indices.push_back(index);
        }
    }
    return indices;
}

int CodeSpec::designed_burst() const
{
    ptrdiff_t sections = shape.sections();
    for (auto first = is_data.begin(); first != is_data.end(); first += shape.sections()) {
        sections = std::find(first, first + sections, 1) - first;
    }
    return static_cast<int>(sections) * shape.stages();
}

std::string CodeSpec::fingerprint() const
{
    uint64_t key = 0;
    const auto add = [&key](uint64_t word) { key = absorb(key, word); };
    for (const int field :
         {shape.length, shape.stages(), shape.segment_length, payload_bytes, crc_bits}) {
        add(field);
    }
    add(crc_polynomial);
    add(scrambler_seed);
    for (int i = 0; i < shape.length; i += 8) {
        add(pack_byte(&is_data[i]));
    }
    if (guards) {
        add(guards->zeros);
        for (const int ones : guards->half_ones) {
            add(ones);
        }
    }
    if (source) {
        for (const auto* values : {&source->stationary, &source->kernel}) {
            for (const double value : *values) {
                uint64_t pattern = 0;
                std::memcpy(&pattern, &value, sizeof pattern);
                add(pattern);
            }
        }
    }
    return text_of(std::hex, std::setfill('0'), std::setw(8), key >> 32);
}

} // namespace idspolar
