// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bursts/explainer.h"
#include "bursts/polarity_search.h"
#include "codec/decode_result.h"
#include "codec/frame_budget.h"
#include "codec/parser.h"
#include "codec/payload_reader.h"
#include "search/shortcuts.h"
#include "trellis/trellis.h"

namespace idspolar {

enum class Passes : uint8_t { all, fast, lists, bursts };

/// Side information from a stream's receiver.
struct Hints {
    FrameEnds ends;
    bool end_is_guessed = false;
    std::optional<int> end_rotation; ///< of the next sync word, against the frame's own
    ChannelLaw channel;
    float scale_ratio = 1;
    /// The soft values are LLRs already, and account for every flip.
    bool are_llrs = false;
    Passes passes = Passes::all;
    /// What is left for this frame. With none, it gets a new one.
    FrameBudget* budget = nullptr;
    /// How close earlier passes over it came to decoding.
    bool promising = false;
    double best_metric = -HUGE_VAL;
};

/// Runs passes over one received word until the CRC holds, then finds its edits and bursts.
class WordDecoder {
public:
    /// Refuses a code that cannot be decoded within the limit on memory.
    WordDecoder(const CodeSpec& spec, int list_size, int bits_per_symbol = 1);

    /// Set these first.
    Bits hard;
    std::vector<float> ones;
    ChannelLaw channel;
    FrameBudget* budget = nullptr;
    /// For burst passes: fills in Observation::polarity_weights, which costs too much to do for
    /// every frame.
    std::function<void(std::vector<float>&)> weigh_polarity_changes;
    /// For a word with no CRC: accepts or rejects the likeliest words that the burst passes find.
    std::function<bool(const Explanation&)> validator;

    /// `passes` must not be Passes::all. `result` keeps what earlier calls found.
    void decode(Passes passes, const Hints* hints, DecodeResult& result);
    void decode_blocks(const std::vector<Interval>& blocks, DecodeResult& result);
    /// The frame that was last decoded.
    const Bits& sent() const { return sent_; }
    /// Whether no burst pass was needed for it, so that its edits cover all of its symbols.
    bool has_plain_edits() const { return observation_.bursts.erasure == 0; }

private:
    void check_memory();
    bool has_spent_the_budget(DecodeResult& result) const;
    StackSearch::Outcome search(const Pass& pass, DecodeResult& result);
    StackSearch::Outcome run(const Pass& pass, DecodeResult& result);
    template <class Parse>
    void run_ordinary_passes(const Parse& parse, size_t first, size_t end, DecodeResult& result);
    void search_jump_zones(DecodeResult& result);
    void run_burst_passes(DecodeResult& result);
    StackSearch::Outcome run_burst_pass(const Pass& pass, DecodeResult& result);
    bool accept(const Path& path, DecodeResult& result);
    void explain(Explanation& out);
    void ensure_polarity_weights();
    void search_polarities(DecodeResult& result);

    const CodeSpec& spec_;
    int list_size_;
    int bits_per_symbol_;
    const Hints* hints_ = nullptr; ///< only a link gives them
    std::vector<Pass> passes_;
    Parser parser_;
    StackSearch search_;
    Trellis trellis_;
    std::optional<Shortcuts> shortcuts_;
    const std::vector<Interval>* windows_ = nullptr; ///< of the last search
    PolaritySearch polarity_search_;
    PayloadReader reader_;
    Explainer explainer_;
    Observation observation_;
    Bits word_;
    Bits sent_;
};

} // namespace idspolar
