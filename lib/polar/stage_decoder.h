// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "polar/shaper.h"
#include "simd/llr_kernels.h"

namespace idspolar {

/// Which paths a list keeps.
struct ListRule {
    int size = 1;
    float beam = 0; ///< paths this many nats behind the best are dropped
    /// Passes can split the unlikely forks between them, so that each list is less crowded. This
    /// one takes those at a pseudo-random one in `shares` of the indices.
    int shares = 1;
    int share = 0;
};

/// List decoding of one stage: an ordinary polar code with one bit in each section.
class StageDecoder {
public:
    StageDecoder(const CodeSpec& spec, int list_size);

    /// Fill these for each path, then decode.
    float* llrs(int path) { return at(levels_.back().llrs, path, sections_); }
    double* biases(int path) { return at(levels_.back().biases, path, sections_); }
    void set_path(int path, float cost, uint64_t key);

    /// Returns how many paths are left.
    int decode(int stage, int paths, const ListRule& rule);

    int parent(int path) const { return parents_[path]; }
    float cost(int path) const { return costs_[path]; }
    const uint8_t* word(int path) const { return &words_[static_cast<size_t>(path) * sections_]; }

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
        uint8_t parent;
        uint8_t bit;
    };
    template <class T>
    static T* at(std::vector<T>& values, int path, int size)
    {
        return &values[static_cast<size_t>(path) * size];
    }

    void decode_node(int level, int first, const Output& out);
    void split_node(int level, int first, const Output& out);
    void decode_rate0_node(int level, int first, const Output& out);
    bool try_rate1_node(int level, const Output& out);
    void fork(int index, const Output& out);
    float prior_cost(int level, int path, const uint8_t* word);

    LlrKernels kernels_;
    int sections_;
    bool shaped_;
    Bits is_data_;
    std::vector<int> data_before_;
    std::vector<Level> levels_;
    Bits words_;
    std::vector<uint8_t> parents_;
    std::vector<float> costs_;
    std::vector<float> next_costs_;
    std::vector<uint64_t> keys_;
    std::vector<uint64_t> next_keys_;
    std::vector<Candidate> candidates_;
    std::vector<double> draw_scratch_;
    int stage_start_ = 0;
    int paths_ = 0;
    ListRule rule_;
};

} // namespace idspolar
