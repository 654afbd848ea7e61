// SPDX-License-Identifier: GPL-3.0-or-later
#include "polar/stage_decoder.h"

#include "base/log_sum.h"
#include "base/random.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace idspolar {
namespace {

Bits mother_mask(const CodeSpec& spec)
{
    const ptrdiff_t sent = spec.shape.sections();
    const ptrdiff_t sections = spec.shape.mother_sections();
    Bits mask(sections * spec.shape.stages());
    for (int stage = 0; stage < spec.shape.stages(); ++stage) {
        std::copy_n(spec.is_data.begin() + stage * sent, sent, mask.begin() + stage * sections);
    }
    return mask;
}

} // namespace

StageDecoder::StageDecoder(const CodeSpec& spec, int list_size)
    : kernels_(LlrKernels::for_this_cpu()), sections_(spec.shape.mother_sections()),
      sent_sections_(spec.shape.sections()), shaped_(spec.source.has_value()),
      is_data_(mother_mask(spec)), data_before_(is_data_.size() + 1),
      levels_(log2_of(sections_) + 1), scrambler_(sections_), inputs_(sections_),
      words_(static_cast<size_t>(list_size) * sections_), parents_(list_size), costs_(list_size),
      next_costs_(list_size), discrepancies_(list_size), draw_scratch_(sections_)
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
    std::fill(llrs() + sent_sections_, llrs() + sections_, known_zero_llr);
}

void StageDecoder::start(int stage, uint64_t key)
{
    stage_start_ = stage * sections_;
    key_ = key;
    if (!shaped_) { // a uniform code's frozen bits are zeros under the scrambler
        std::fill(scrambler_.begin(), scrambler_.end(), 0);
        scramble(scrambler_.data(), sent_sections_, key);
        kernels_.flip(llrs(), scrambler_.data(), sections_);
    }
}

// A shaped code's costs have the source's prior taken out, and a uniform code's do not. Every path
// passes the frozen bits of the sections that are not sent, so those gain nothing.
float StageDecoder::gain_at(int index, float cost) const
{
    return static_cast<float>(M_LN2) *
               static_cast<float>((shaped_ ? 0 : std::min(index, sent_sections_)) -
                                  data_in(0, index)) -
           cost;
}

int StageDecoder::decode(const ListRule& rule)
{
    rule_ = rule;
    paths_ = 1;
    costs_[0] = 0;
    discrepancies_[0] = 0;
    dropped_gain_ = -HUGE_VALF;
    dropped_mass_ = 0;
    if (rule.size > 1 || shaped_ || !take_hard_decisions()) {
        decode_node(log2_of(sections_), 0, {words_.data(), sections_, parents_.data()});
        // A stage's own frozen bits are not random to a path that differs in a few sections, and
        // it may well have passed them as the best path did.
        const float best =
            gain_at(sections_, *std::min_element(costs_.begin(), costs_.begin() + paths_));
        dropped_gain_ = std::max(dropped_gain_, best + std::log(dropped_mass_ / 3));
    }
    for (int path = 0; path < paths_ && !shaped_; ++path) {
        xor_into(at(words_, path, sections_), scrambler_.data(), sections_);
    }
    return paths_;
}

// On a good channel, most stages arrive with no error.
bool StageDecoder::take_hard_decisions()
{
    kernels_.decide(llrs(), sections_, words_.data());
    std::copy_n(words_.begin(), sections_, inputs_.begin());
    polar_transform(inputs_.data(), sections_);
    const uint8_t* is_data = &is_data_[stage_start_];
    const uint8_t* inputs = inputs_.data();
    uint8_t broken = 0;
    for (int i = 0, end = sections_; i < end; ++i) {
        broken |= inputs[i] & ~is_data[i];
    }
    if (broken != 0) {
        return false;
    }
    const Certainty sure = kernels_.certainty(llrs(), sections_);
    costs_[0] = sure.cost;
    if (data_in(0, sections_) > 0) {
        dropped_gain_ = gain(0) - sure.margin;
    }
    return true;
}

void StageDecoder::decode_node(int level, int first, const Output& out)
{
    const int size = 1 << level;
    const int data = data_in(first, size);
    if (data == 0) {
        decode_rate0_node(level, first, out);
    } else if (data < size || !try_rate1_node(level, first, out)) {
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
            const ShapingDraw draw{key_, &is_data_[stage_start_], &is_data_[stage_start_]};
            draw.run(at(levels_[level].biases, path, size), first, size, word,
                     draw_scratch_.data());
            kernels_.flip(llrs, word, size);
        } else {
            std::fill_n(word, size, 0);
        }
        costs_[path] +=
            kernels_.cost_of_zeros(llrs, size) - (shaped_ ? prior_cost(level, path, word) : 0);
    }
}

bool StageDecoder::try_rate1_node(int level, int first, const Output& out)
{
    // The shortcut holds if no other word of this run could enter the list.
    const int size = 1 << level;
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
    dropped_gain_ = std::max(dropped_gain_, gain_at(first, runner_up));
    dropped_mass_ += runner_up - best < 30 ? std::exp(best - runner_up) : 0;
    costs_.swap(next_costs_);
    for (int path = 0; path < paths_; ++path) {
        uint8_t* word = out.words + path * out.stride;
        kernels_.decide(at(levels_[level].llrs, path, size), size, word);
        out.parents[path] = path;
        if (shaped_) {
            costs_[path] -= prior_cost(level, path, word);
        }
    }
    return true;
}

// A path is hashed to one partition at the fork that makes it unlikely. Likely paths are in all.
bool StageDecoder::is_in_partition(float before, float after) const
{
    constexpr float unlikely = 4;
    if (rule_.partitions == 1 || before > unlikely || after <= unlikely) {
        return true;
    }
    uint32_t hash_key = 0;
    std::memcpy(&hash_key, &after, sizeof hash_key);
    return random_word(hash_key, 0) % rule_.partitions == static_cast<uint64_t>(rule_.partition);
}

void StageDecoder::fork(int index, const Output& out)
{
    candidates_.clear();
    float best = HUGE_VALF;
    for (int path = 0; path < paths_; ++path) {
        // try_rate1_node has left the cost of the likelier bit in next_costs_.
        const float llr = levels_[0].llrs[path];
        for (const uint8_t bit : {0, 1}) {
            const float against = std::max(0.0F, bit != 0 ? llr : -llr);
            const float discrepancy = discrepancies_[path] + against;
            if (is_in_partition(discrepancies_[path], discrepancy)) {
                const float cost =
                    next_costs_[path] + against - (shaped_ ? prior_cost(0, path, &bit) : 0);
                candidates_.push_back({cost, discrepancy, static_cast<uint8_t>(path), bit});
                best = std::min(best, cost);
            }
        }
    }
    const auto first = candidates_.begin();
    auto last = std::partition(first, candidates_.end(),
                               [&](const Candidate& c) { return c.cost <= best + rule_.beam; });
    if (last - first > rule_.size) {
        std::nth_element(first, first + rule_.size, last,
                         [](const Candidate& a, const Candidate& b) { return a.cost < b.cost; });
        last = first + rule_.size;
    }
    float dropped = 0;
    for (auto candidate = last; candidate != candidates_.end(); ++candidate) {
        dropped += std::exp(best - candidate->cost);
    }
    dropped_mass_ += dropped;
    dropped_gain_ = log_sum(dropped_gain_, gain_at(index + 1, best - std::log(dropped)));
    paths_ = static_cast<int>(last - first);
    for (int path = 0; path < paths_; ++path) {
        const Candidate& kept = candidates_[path];
        costs_[path] = kept.cost;
        discrepancies_[path] = kept.discrepancy;
        out.parents[path] = kept.parent;
        out.words[path * out.stride] = kept.bit;
    }
}

} // namespace idspolar
