// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/alignment.h"
#include "codec/list_search.h"
#include "codec/parser.h"
#include "codec/payload_reader.h"
#include <idspolar/code.h>
#include <idspolar/defaults.h>

namespace idspolar {

struct DecoderOptions {
    int list_size = default_list_size;
    /// Seconds for one frame, after which the list shrinks to one path. 0 is no limit.
    double time_budget = 0;
    /// What turns soft values into LLRs. 0 estimates it from each frame.
    float llr_scale = 0;

    void check() const;
};

enum class Status : uint8_t { ok, undecodable, misparsed, empty, too_short, too_long };
const char* name_of(Status status);

struct DecodeResult {
    Status status = Status::empty;
    Bytes payload;         ///< unless ok, a guess that is known to be wrong
    int list_size = 0;     ///< the most paths that the last pass followed at once
    bool list_cut = false; ///< the time budget shortened the list
    size_t received_length = 0;
    double seconds = 0;
    std::vector<Edit> edits; ///< what the channel did to a good frame
    Interval span;           ///< where a good frame lay among the received symbols
    /// For a good frame of a stream: the LLR scale that its bits bear out, and that over the
    /// blind estimate.
    float llr_scale = 0;
    float scale_ratio = 1;

    bool ok() const { return status == Status::ok; }
    int count(EditKind kind) const;
};

/// What a stream's receiver knows beyond the code.
struct Hints {
    FrameEnds ends;
    ChannelLaw channel;
    float scale_ratio = 1;
    bool quick = false; ///< make only the first pass
};

/// Received word to payload: plain SC first, then longer lists and wider windows while the CRC
/// fails. One thread at a time.
class Decoder {
public:
    Decoder(Code code, const DecoderOptions& options);
    Decoder(const Decoder&) = delete;
    Decoder& operator=(const Decoder&) = delete;

    void decode(const uint8_t* bits, size_t count, DecodeResult& result);
    /// A positive value means 1.
    void
    decode(const float* soft, size_t count, DecodeResult& result, const Hints* hints = nullptr);
    /// Decodes the spans of `bits` that another parser found for the guard-banded blocks.
    void decode_blocks(const Bits& bits, const std::vector<Interval>& blocks, DecodeResult& result);

private:
    bool start(size_t count, bool check_length, DecodeResult& result);
    template <class Parse>
    void search(const Parse& parse, bool quick, DecodeResult& result);
    bool is_worth_another_pass(size_t pass, const ListSearch::Outcome& outcome) const;
    bool check_paths(DecodeResult& result);
    void search_frame(const Hints* hints, DecodeResult& result);
    float measured_llr_scale(const DecodeResult& result) const;
    void finish(DecodeResult& result) const;

    Code code_;
    DecoderOptions options_;
    std::vector<Pass> passes_;
    size_t shortest_ = 0;
    size_t longest_ = 0;
    LlrKernels kernels_;
    Parser parser_;
    ListSearch search_;
    PayloadReader reader_;
    Aligner aligner_;
    Clock::time_point started_;
    ChannelLaw channel_; ///< for the frame in hand
    Observation observation_;
    Bits hard_;
    Bits word_;
    Bits sent_;
    std::vector<float> soft_;
    std::vector<float> ones_;
};

} // namespace idspolar
