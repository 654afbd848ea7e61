// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "codec/decode_result.h"
#include "codec/list_search.h"
#include "codec/parser.h"
#include "codec/payload_reader.h"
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

    void check() const;
};

enum class Passes : uint8_t { all, fast, after_fast };

/// What a stream's receiver knows beyond the code.
struct Hints {
    FrameEnds ends;
    ChannelLaw channel;
    float scale_ratio = 1;
    Passes passes = Passes::all;
    double seconds_spent = 0; ///< on this frame already, out of its time budget
};

/// Received word to payload: plain SC first, then longer lists and wider windows while the CRC
/// fails. One thread at a time.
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

private:
    void check_memory();
    bool start(size_t count, const Hints* hints, DecodeResult& result);
    void read_hard(const uint8_t* bits, size_t count);
    void search_levels(const float* soft, size_t count, const Hints* hints, DecodeResult& result);
    void search_soft(
        const float* soft, size_t count, bool blind, const Hints* hints, DecodeResult& result);
    void search_frame(const Hints* hints, DecodeResult& result);
    template <class Parse>
    void search(const Parse& parse, Passes passes, DecodeResult& result);
    bool is_worth_another_pass(size_t pass, const ListSearch::Outcome& outcome) const;
    Status status_after(const ListSearch::Outcome& outcome, Bytes& payload);
    void align_blocks(const Bits& bits, DecodeResult& result);
    void check_polarity(DecodeResult& result);
    void finish(DecodeResult& result) const;

    Code code_;
    DecoderOptions options_;
    std::vector<Pass> passes_;
    Interval lengths_;
    LlrKernels kernels_;
    Parser parser_;
    ListSearch search_;
    PayloadReader reader_;
    Aligner aligner_;
    Clock::time_point started_;
    ListSearch::Deadlines deadlines_;
    uint64_t failures_in_a_row_ = 0;
    DecodeResult inverse_;
    ChannelLaw channel_; ///< for the frame in hand
    Observation observation_;
    Bits hard_;
    Bits word_;
    Bits sent_;
    std::vector<float> widened_;
    std::vector<float> centred_;
    std::vector<float> soft_;
    std::vector<float> ones_;
};

} // namespace idspolar
