// SPDX-License-Identifier: GPL-3.0-or-later
#include "polar/stage_decoder.h"

#include "base/random.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace idspolar {

StageDecoder::StageDecoder(const CodeSpec& spec, int list_size)
    : kernels_(LlrKernels::for_this_cpu()), sections_(spec.shape.sections()),
      shaped_(spec.source.has_value()), is_data_(spec.is_data), data_before_(is_data_.size() + 1),
      levels_(log2_of(sections_) + 1), words_(static_cast<size_t>(list_size) * sections_),
      parents_(list_size), costs_(list_size), next_costs_(list_size), keys_(list_size),
      next_keys_(list_size), draw_scratch_(sections_)
{
    std::inclusive_scan(is_data_.begin(), is_data_.end(), data_before_.begin() + 1, std::plus(), 0);
    candidates_.reserve(2 * static_cast<size_t>(list_size));
    size_t size = list_size;
    for (Level& level : levels_) {
        level.llrs.resize(size);
        level.biases.resize(shaped_ ? size : 0);
        level.left_words.resize(size / 2);
        level.left_parents.resize(list_size);
        level.right_parents.resize(list_size);
        size *= 2;
    }
}

void StageDecoder::set_path(int path, float cost, uint64_t key)
{
    costs_[path] = cost;
    keys_[path] = key;
}

int StageDecoder::decode(int stage, int paths, const ListRule& rule)
{
    stage_start_ = stage * sections_;
    paths_ = paths;
    rule_ = rule;
    // A uniform code's frozen bits are zeros under the scrambler.
    for (int path = 0; path < paths && !shaped_; ++path) {
        std::fill_n(words_.begin(), sections_, 0);
        scramble(words_.data(), sections_, keys_[path]);
        kernels_.flip(llrs(path), words_.data(), sections_);
    }
    decode_node(log2_of(sections_), 0, {words_.data(), sections_, parents_.data()});
    for (int path = 0; path < paths_ && !shaped_; ++path) {
        scramble(at(words_, path, sections_), sections_, keys_[path]);
    }
    return paths_;
}

void StageDecoder::decode_node(int level, int first, const Output& out)
{
    const int size = 1 << level;
    const int data = data_before_[stage_start_ + first + size] - data_before_[stage_start_ + first];
    if (data == 0) {
        decode_rate0_node(level, first, out);
    } else if (data < size || !try_rate1_node(level, out)) {
        if (level == 0) {
            fork(first, out);
        } else {
            split_node(level, first, out);
        }
    }
}

void StageDecoder::split_node(int level, int first, const Output& out)
{
    Level& here = levels_[level];
    Level& below = levels_[level - 1];
    const int half = 1 << (level - 1);

    kernels_.minus(here.llrs.data(), half, paths_, below.llrs.data());
    for (int path = 0; shaped_ && path < paths_; ++path) {
        minus_biases(at(here.biases, path, 2 * half), half, at(below.biases, path, half));
    }
    decode_node(level - 1, first, {here.left_words.data(), half, here.left_parents.data()});

    kernels_.plus(here.llrs.data(), here.left_parents.data(), here.left_words.data(), half, paths_,
                  below.llrs.data());
    for (int path = 0; shaped_ && path < paths_; ++path) {
        plus_biases(at(here.biases, here.left_parents[path], 2 * half),
                    at(here.left_words, path, half), half, at(below.biases, path, half));
    }
    decode_node(level - 1, first + half, {out.words + half, out.stride, here.right_parents.data()});

    for (int path = 0; path < paths_; ++path) {
        const int left = here.right_parents[path];
        uint8_t* word = out.words + path * out.stride;
        xor_of(at(here.left_words, left, half), word + half, half, word);
        out.parents[path] = here.left_parents[left];
    }
}

// The LLRs hold the source's prior, but all messages are equally likely, so it is taken out again.
float StageDecoder::prior_cost(int level, int path, const uint8_t* word)
{
    const int size = 1 << level;
    const double* biases = at(levels_[level].biases, path, size);
    double cost = 0;
    for (int i = 0; i < size; ++i) {
        cost -= std::log((1 + (word[i] != 0 ? -biases[i] : biases[i])) / 2);
    }
    return static_cast<float>(cost);
}

void StageDecoder::decode_rate0_node(int level, int first, const Output& out)
{
    const int size = 1 << level;
    for (int path = 0; path < paths_; ++path) {
        uint8_t* word = out.words + path * out.stride;
        float* llrs = at(levels_[level].llrs, path, size);
        out.parents[path] = path;
        if (shaped_) {
            const ShapingDraw draw{keys_[path], &is_data_[stage_start_], &is_data_[stage_start_]};
            draw.run(at(levels_[level].biases, path, size), first, size, word,
                     draw_scratch_.data());
            kernels_.flip(llrs, word, size);
        } else {
            std::fill_n(word, size, 0);
        }
        if (paths_ > 1) {
            costs_[path] +=
                kernels_.cost_of_zeros(llrs, size) - (shaped_ ? prior_cost(level, path, word) : 0);
        }
    }
}

bool StageDecoder::try_rate1_node(int level, const Output& out)
{
    const int size = 1 << level;
    if (rule_.size > 1) {
        // The shortcut holds if no other word of this run could enter the list.
        float best = HUGE_VALF;
        float worst = -HUGE_VALF;
        float runner_up = HUGE_VALF;
        for (int path = 0; path < paths_; ++path) {
            const Certainty sure = kernels_.certainty(at(levels_[level].llrs, path, size), size);
            next_costs_[path] = costs_[path] + sure.cost;
            best = std::min(best, next_costs_[path]);
            worst = std::max(worst, next_costs_[path]);
            runner_up = std::min(runner_up, next_costs_[path] + sure.margin);
        }
        if (runner_up <
            (paths_ < rule_.size ? best + rule_.beam : std::min(worst, best + rule_.beam))) {
            return false;
        }
        costs_.swap(next_costs_);
    }
    for (int path = 0; path < paths_; ++path) {
        uint8_t* word = out.words + path * out.stride;
        kernels_.decide(at(levels_[level].llrs, path, size), size, word);
        out.parents[path] = path;
        if (shaped_ && paths_ > 1) {
            costs_[path] -= prior_cost(level, path, word);
        }
    }
    return true;
}

void StageDecoder::fork(int index, const Output& out)
{
    constexpr float unlikely_fork_llr = 4;
    const bool takes_unlikely_forks =
        random_word(0, stage_start_ + index) % rule_.shares == static_cast<uint64_t>(rule_.share);
    candidates_.clear();
    float best = HUGE_VALF;
    for (int path = 0; path < paths_; ++path) {
        // try_rate1_node has left the cost of the likelier bit in next_costs_.
        const float llr = levels_[0].llrs[path];
        for (const uint8_t bit : {0, 1}) {
            const float against = std::max(0.0F, bit != 0 ? llr : -llr);
            if (against > unlikely_fork_llr && !takes_unlikely_forks) {
                continue;
            }
            const float cost =
                next_costs_[path] + against - (shaped_ ? prior_cost(0, path, &bit) : 0);
            candidates_.push_back({cost, static_cast<uint8_t>(path), bit});
            best = std::min(best, cost);
        }
    }
    const auto first = candidates_.begin();
    auto last = std::remove_if(first, candidates_.end(),
                               [&](const Candidate& c) { return c.cost > best + rule_.beam; });
    if (last - first > rule_.size) {
        std::nth_element(first, first + rule_.size, last,
                         [](const Candidate& a, const Candidate& b) { return a.cost < b.cost; });
        last = first + rule_.size;
    }
    paths_ = static_cast<int>(last - first);
    for (int path = 0; path < paths_; ++path) {
        const Candidate& kept = candidates_[path];
        costs_[path] = kept.cost;
        next_keys_[path] = keys_[kept.parent];
        out.parents[path] = kept.parent;
        out.words[path * out.stride] = kept.bit;
    }
    keys_.swap(next_keys_);
}

} // namespace idspolar
