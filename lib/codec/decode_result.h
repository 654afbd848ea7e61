// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bursts/explainer.h"

#include <cmath>

namespace idspolar {

enum class Status : uint8_t {
    ok,
    undecodable,
    misparsed,
    empty,
    too_short,
    too_long,
    out_of_time,
    out_of_memory
};
const char* name_of(Status status);

/// The Explanation fields are valid only for a good frame.
struct DecodeResult : Explanation {
    Status status = Status::empty;
    Bytes payload;            ///< unless ok, a guess that is known to be wrong
    bool is_extended = false; ///< on a link only; see MessageFormat
    int list_size = 0;        ///< the most paths that the last pass followed at once
    bool list_cut = false;    ///< the time budget shortened the list
    size_t received_length = 0;
    double seconds = 0;
    int quarter_cycles = 0; ///< the rotation that its slips of a quarter cycle add up to
    /// For a good frame of a stream: the LLR scale measured against the decoded bits, and its ratio
    /// to the blind estimate.
    float llr_scale = 0;
    float scale_ratio = 1;
    /// How close a failed frame came to decoding; see StackSearch::Outcome.
    bool promising = false;
    double best_metric = -HUGE_VAL;
    /// A failed frame decodes with its symbols inverted. Only some failures are tried that way.
    bool looks_inverted = false;

    bool ok() const { return status == Status::ok; }
    int count(EditKind kind) const;
    /// By how much the carrier has turned between the frame's two ends.
    int rotation() const;
    /// Starts afresh, keeping the buffers.
    void reset(size_t symbols, size_t payload_bytes);
};

extern const char* const inverted_input_advice;

} // namespace idspolar
