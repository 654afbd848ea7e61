// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bursts/level_tracker.h"
#include "codec/quarter_cycle_search.h"
#include <idspolar/code.h>
#include <idspolar/defaults.h>

namespace idspolar {

struct DecoderOptions {
    int list_size = default_list_size;
    /// Seconds for one frame, after which the list shrinks to one path. At twice that, or 10 ms
    /// later if that is more, the frame is given up. 0 is no limit.
    double time_budget = 0;
    /// What turns soft values into LLRs. 0 estimates it from each frame.
    float llr_scale = 0;
    /// 2 for QPSK, whose pairs of values slip and rotate together. It needs Hints.
    int bits_per_symbol = 1;
    /// The burst passes may take seconds and much memory on a long frame that is only noise.
    bool corrects_bursts = true;

    void check() const;
};

/// Received word to payload: a quick search first, then deeper ones with wider windows while the
/// CRC fails, and last passes that allow for bursts. One thread at a time.
class Decoder {
public:
    /// Refuses a code that cannot be decoded within the limit on memory.
    Decoder(Code code, const DecoderOptions& options);
    Decoder(const Decoder&) = delete;
    Decoder& operator=(const Decoder&) = delete;

    /// Bytes above 1 are soft values, such as 0 to 255.
    void decode(const uint8_t* bits, size_t count, DecodeResult& result);
    /// The higher of the two levels means 1.
    void
    decode(const float* soft, size_t count, DecodeResult& result, const Hints* hints = nullptr);
    /// Decodes the spans of `bits` that another parser found for the guard-banded blocks.
    void decode_blocks(const Bits& bits, const std::vector<Interval>& blocks, DecodeResult& result);

    /// For a frame whose attempts start now.
    FrameBudget budget() const;

private:
    bool start(size_t count, const Hints* hints, DecodeResult& result);
    void read_hard(const uint8_t* bits, size_t count);
    void read_soft(const float* soft, size_t count, float scale, const Hints* hints);
    void search_levels(const float* soft, size_t count, const Hints* hints, DecodeResult& result);
    void search_soft(
        const float* soft, size_t count, bool blind, const Hints* hints, DecodeResult& result);
    void search_later(const Hints* hints, DecodeResult& result);
    void check_polarity(DecodeResult& result);
    void finish(DecodeResult& result) const;

    Code code_;
    DecoderOptions options_;
    Interval lengths_;
    LlrKernels kernels_;
    WordDecoder word_;
    std::optional<QuarterCycleSearch> quarter_cycles_;
    LevelTracker tracker_;
    std::optional<FrameBudget> own_budget_;
    uint64_t failures_in_a_row_ = 0;
    DecodeResult inverse_;
    std::vector<float> widened_;
    std::vector<float> centred_;
    std::vector<float> soft_;
    std::vector<float> tracked_;
};

} // namespace idspolar
