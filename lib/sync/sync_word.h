// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace idspolar {

/// Sent before each frame, most significant bit first. It is balanced, and far in edit distance
/// from its own inverse and from short periodic patterns.
constexpr uint64_t sync_word = 0x0bef61f6350a849dULL;
constexpr int sync_bits = 64;

/// The edit distance from a 64-bit pattern to the text that ends at the latest symbol, by Myers's
/// bit-vector method. The pattern's first symbol is its lowest bit.
class PatternMatcher {
public:
    explicit PatternMatcher(uint64_t pattern) : pattern_(pattern) {}

    int step(uint8_t bit)
    {
        const uint64_t equal = pattern_ ^ (uint64_t{bit} - 1);
        const uint64_t vertical = equal | falls_;
        const uint64_t diagonal = (((equal & rises_) + rises_) ^ rises_) | equal;
        const uint64_t gains = falls_ | ~(diagonal | rises_);
        const uint64_t losses = rises_ & diagonal;
        distance_ += static_cast<int>(gains >> 63) - static_cast<int>(losses >> 63);
        rises_ = (losses << 1) | ~(vertical | (gains << 1));
        falls_ = (gains << 1) & vertical;
        return distance_;
    }

private:
    uint64_t pattern_;
    uint64_t rises_ = ~uint64_t{0};
    uint64_t falls_ = 0;
    int distance_ = sync_bits;
};

} // namespace idspolar
