// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "polar/shaper.h"
#include "simd/llr_kernels.h"

namespace idspolar {

/// Which paths a list keeps.
struct ListRule {
    int size = 1;
    float beam = 0; ///< paths this many nats behind the best are dropped
    /// Several lists can split the unlikely paths between them, so that each is less crowded. This
    /// list keeps those that hash to `partition`.
    int partitions = 1;
    int partition = 0;
};

/// List decoding of one stage: an ordinary polar code with one bit in each section. A shortened
/// code is decoded as its mother code, with the sections that are not sent known to be 0.
///
/// A word's gain is its Fano metric: the log of its chance given the LLRs, over its chance of
/// passing the frozen bits at random. The right word gains on average, and the others lose.
class StageDecoder {
public:
    StageDecoder(const CodeSpec& spec, int list_size);

    /// Fill these for the sections that are sent, then start the stage.
    float* llrs() { return levels_.back().llrs.data(); }
    double* biases() { return levels_.back().biases.data(); }
    void start(int stage, uint64_t key);

    /// Returns how many words it has listed. It may be called again with another rule.
    int decode(const ListRule& rule);

    float gain(int path) const { return gain_at(sections_, costs_[path]); }
    const uint8_t* word(int path) const { return &words_[static_cast<size_t>(path) * sections_]; }
    /// The gain of all the paths that the list had no room for, together.
    float dropped_gain() const { return dropped_gain_; }

private:
    /// Work space for runs of 2^level indices.
    struct Level {
        std::vector<float> llrs;
        std::vector<double> biases;
        Bits left_words;
        std::vector<uint8_t> left_parents;
        std::vector<uint8_t> right_parents;
    };
    /// Where a run puts each surviving path's word, and the path that it continues.
    struct Output {
        uint8_t* words;
        ptrdiff_t stride;
        uint8_t* parents;
    };
    struct Candidate {
        float cost;
        float discrepancy; ///< the LLRs that it has decided against, summed
        uint8_t parent;
        uint8_t bit;
    };
    template <class T>
    static T* at(std::vector<T>& values, int path, int size)
    {
        return &values[static_cast<size_t>(path) * size];
    }

    int data_in(int first, int count) const
    {
        return data_before_[stage_start_ + first + count] - data_before_[stage_start_ + first];
    }
    float gain_at(int index, float cost) const;
    bool take_hard_decisions();
    void decode_node(int level, int first, const Output& out);
    void split_node(int level, int first, const Output& out);
    void decode_rate0_node(int level, int first, const Output& out);
    bool try_rate1_node(int level, int first, const Output& out);
    bool is_in_partition(float before, float after) const;
    void fork(int index, const Output& out);
    float prior_cost(int level, int path, const uint8_t* word);

    LlrKernels kernels_;
    int sections_; ///< of the mother code
    int sent_sections_;
    bool shaped_;
    Bits is_data_;
    std::vector<int> data_before_;
    std::vector<Level> levels_;
    Bits scrambler_;
    Bits inputs_;
    Bits words_;
    std::vector<uint8_t> parents_;
    std::vector<float> costs_;
    std::vector<float> next_costs_;
    std::vector<float> discrepancies_;
    std::vector<Candidate> candidates_;
    std::vector<double> draw_scratch_;
    uint64_t key_ = 0;
    int stage_start_ = 0;
    int paths_ = 0;
    float dropped_gain_ = 0;
    float dropped_mass_ = 0; ///< dropped paths' probabilities, each relative to the best then
    ListRule rule_;
};

} // namespace idspolar
