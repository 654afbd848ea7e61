// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/bits.h"

namespace idspolar {

/// A stream's recent symbols, soft and sliced, by their place in the stream.
///
/// Where the symbols ahead have two levels with an offset, the slicer cuts between those. A sync
/// word is followed by its frame, so that holds from a burst's first symbol.
class SymbolHistory {
public:
    void append(const float* soft, size_t count);
    /// Slices what it has seen far enough past, or all at the stream's end.
    void slice(bool stream_ended);
    void forget_before(int64_t bit_index);

    int64_t begin() const { return begin_; }
    int64_t end() const { return begin_ + static_cast<int64_t>(soft_.size()); }
    int64_t sliced_end() const { return begin_ + static_cast<int64_t>(hard_.size()); }
    const float* soft(int64_t bit_index) const { return soft_.data() + (bit_index - begin_); }
    const uint8_t* hard(int64_t bit_index) const { return hard_.data() + (bit_index - begin_); }

private:
    std::vector<float> soft_;
    Bits hard_;
    int64_t begin_ = 0;
};

} // namespace idspolar
