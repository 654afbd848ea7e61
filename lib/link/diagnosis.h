// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "codec/decode_result.h"
#include <idspolar/code.h>

namespace idspolar {

/// Why frames fail, or why none is found.
enum class Cause : uint8_t {
    noisy_sync_words,
    out_of_memory,
    out_of_time,
    worse_than_before,
    other_frame_length,
    other_code,
    noise_or_other_code,
    not_finite,
    constant,
    oversampled,
    other_bits,
    noise
};

/// A cause, and the words for it and its cure.
struct Advice {
    Cause cause;
    std::string message;
};

/// Gathers the signs of why frames fail, and names the likely cause.
class FailureDiagnosis {
public:
    explicit FailureDiagnosis(Code code) : code_(std::move(code)) {}

    void add_good_frame();
    void add_failed_frame(const DecodeResult& result,
                          int64_t bit_index,
                          std::optional<int> sync_distance);

    uint64_t failures_in_a_row() const { return run_.failures; }
    /// True once in each run of failures.
    bool needs_advice() const { return run_.failures == 3; }
    Advice advice() const;

private:
    Advice likely_cause() const;

    /// The failures since the last good frame.
    struct Run {
        uint64_t failures = 0;
        uint64_t cut_short = 0;
        uint64_t out_of_memory = 0;
        uint64_t sync_words = 0;
        uint64_t sync_edits = 0;
        int64_t first_bit_index = 0;
        int64_t last_bit_index = 0;
    };
    Code code_;
    bool has_decoded_ = false;
    Run run_;
};

/// What symbols in which no sync word was found look like, and the cure.
Advice no_sync_advice(const float* soft, size_t count);

} // namespace idspolar
