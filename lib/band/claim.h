// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band/burst.h"

namespace idspolar {

/// A frame whose preamble has been read, while the rest of it comes.
class Claim {
public:
    /// The most by which a slow clock stretches a frame.
    static constexpr double slowest_clock = 1.025;

    /// `subbands` are of the windows so far.
    Claim(const Grid& grid, Preamble preamble, Subbands subbands);

    double start() const { return preamble_.sample_index; }
    double first_carrier() const { return preamble_.carrier; }
    double carrier() const { return detections_.back().carrier; }
    /// The sample at which all of it has come.
    int64_t due() const { return due_; }
    /// Before this one, even a fast clock has not sent all of it.
    double earliest_end() const { return 2 * end_ - static_cast<double>(due_); }
    bool is_cut() const { return is_cut_; }
    /// Whether the frame may show in this window.
    bool covers(int64_t window) const;
    /// Whether it no longer bounds what follows.
    bool is_over(int64_t window) const;

    /// Returns the detection that is this frame's, or null.
    const Detection* add(const SharedWindow& window, const std::vector<Detection>& detections);
    /// `tail` completes the windows up to `end`.
    SignalBurst cut(int64_t end, const std::vector<SharedWindow>& tail);

private:
    Grid grid_;
    Preamble preamble_;
    Subbands subbands_;
    std::vector<Detection> detections_;
    double end_;
    double reach_;
    int64_t due_;
    bool is_cut_ = false;
};

} // namespace idspolar
