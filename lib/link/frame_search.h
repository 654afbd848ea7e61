// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "codec/decoder.h"
#include "link/channel_learner.h"

namespace idspolar {

/// Decodes one frame of a stream, trying the places where it may end in order of their likelihood.
///
/// One wide law for the end would need wide windows, and would still favour the design's drift. So
/// each guess has a narrow law, and a channel that drifts to its middle.
struct FrameSearch {
    std::vector<float> soft; ///< with the polarity that was sent
    bool are_llrs = false;
    int frame_bits = 0;
    BoundaryPrior start;
    std::optional<BoundaryPrior> end; ///< by the next sync word, which may be a later burst's
    int end_rotation = 0;             ///< of that sync word, against the frame's own
    ChannelForecast forecast;
    /// False where there may well be no frame. Then only one that looks right gets a long list.
    bool thorough = true;
    bool corrects_bursts = true;
    bool is_a_glance = false; ///< with the fast pass alone
    DecodeResult result;

    void run(Decoder& decoder, FrameBudget& budget);

private:
    struct Guess {
        bool at_sync_word;
        int length;
        double metric = -HUGE_VAL;
        bool promising = false;
        bool had_lists = false;
    };
    int middle_of_start() const { return (start.first + start.last()) / 2; }
    int radius() const;
    void add_guess(int length);
    void add_other_drifts(int longest);
    bool is_settled_by(Guess& guess, Passes passes, Decoder& decoder);
    bool is_settled_by_fast_passes(Decoder& decoder);
    bool is_settled_by_lists(bool try_all, Decoder& decoder);
    bool is_settled_by_bursts(std::vector<Guess>& guesses, bool at_sync_word, Decoder& decoder);

    std::vector<Guess> guesses_;
    std::vector<Guess> first_guesses_;
    Hints hints_;
    int most_paths_ = 0;
    bool has_parsed_ = false; ///< in some attempt
    double best_metric_ = 0;
};

} // namespace idspolar
