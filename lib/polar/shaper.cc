// SPDX-License-Identifier: GPL-3.0-or-later
#include "polar/shaper.h"

#include "base/limits.h"
#include "base/random.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace idspolar {
namespace {

// Data bits ignore the source, so the shaper must survive words that it forbids.
constexpr double source_floor = 0x1p-20;
constexpr double largest_bias = 1 - 0x1p-30;
// Shorter runs cannot underflow, given the floor.
constexpr int first_normalised_level = 4;

using StateVector = std::array<double, limits::max_source_states>;

double clamp_bias(double bias) { return std::clamp(bias, -largest_bias, largest_bias); }

void add_product(const double* left, const double* right, int states, double* sum)
{
    for (int from = 0; from < states; ++from) {
        for (int via = 0; via < states; ++via) {
            for (int to = 0; to < states; ++to) {
                sum[from * states + to] += left[from * states + via] * right[via * states + to];
            }
        }
    }
}

/// Scales to a sum of 1 and returns the old sum.
double normalise(double* values, int count)
{
    const double total = std::accumulate(values, values + count, 0.0);
    std::transform(values, values + count, values, [total](double v) { return v / total; });
    return total;
}

} // namespace

Shaper::Shaper(const Shape& shape, const SourceLaw& source)
    : shape_(shape), source_(source.with_floor(source_floor)), levels_(shape.section_levels + 1),
      backward_(static_cast<size_t>(shape.sections_per_segment() + 1) * source.states)
{
    for (int level = 1; level <= shape.section_levels; ++level) {
        levels_[level].matrices.resize((shape.length >> level) * source.kernel.size());
    }
}

const double* Shaper::matrix(int level, int node, int bit) const
{
    const size_t size = source_.kernel.size() / 2;
    return level == 0 ? &source_.kernel[bit * size]
                      : &levels_[level].matrices[(2 * node + bit) * size];
}

void Shaper::merge(const Path& path, int level, int stage)
{
    Level& out = levels_[level];
    std::fill(out.matrices.begin(), out.matrices.end(), 0.0);
    out.log_scale = levels_[level - 1].log_scale;
    const int states = source_.states;
    const int size = states * states;
    const int per_section = shape_.stages() >> level;
    for (int run_index = 0; run_index < per_section; ++run_index) {
        const uint8_t* decided = path.plus_bits(level, run_index, stage);
        for (int section = 0; section < shape_.sections(); ++section) {
            const int node = section * per_section + run_index;
            double* pair = &out.matrices[node * source_.kernel.size()];
            for (int bit = 0; bit < 2; ++bit) {
                const auto add = [&](int left, int right) {
                    add_product(matrix(level - 1, 2 * node, left),
                                matrix(level - 1, 2 * node + 1, right), states,
                                bit == 0 ? pair : pair + size);
                };
                if (decided != nullptr) {
                    add(decided[section] ^ bit, bit);
                } else {
                    add(bit, 0);
                    add(bit ^ 1, 1);
                }
            }
            if (level >= first_normalised_level) {
                out.log_scale += std::log(normalise(pair, 2 * size));
            }
        }
    }
}

double Shaper::sweep_segment(int first_section, double* biases)
{
    const int states = source_.states;
    const int top = shape_.section_levels;
    const int count = shape_.sections_per_segment();
    const auto backward = [&](size_t boundary) { return &backward_[boundary * states]; };

    std::fill_n(backward(count), states, 1.0);
    for (int i = count - 1; i >= 0; --i) {
        const double* zero = matrix(top, first_section + i, 0);
        const double* one = matrix(top, first_section + i, 1);
        std::fill_n(backward(i), states, 0.0);
        for (int entry = 0; entry < states * states; ++entry) {
            backward(i)[entry / states] +=
                (zero[entry] + one[entry]) * backward(i + 1)[entry % states];
        }
        normalise(backward(i), states);
    }

    double log_probability = 0;
    StateVector forward{};
    std::copy(source_.stationary.begin(), source_.stationary.end(), forward.begin());
    for (int i = 0; i < count; ++i) {
        StateVector next{};
        std::array<double, 2> weight{};
        for (int bit = 0; bit < 2; ++bit) {
            const double* step = matrix(top, first_section + i, bit);
            for (int entry = 0; entry < states * states; ++entry) {
                const double flow = forward[entry / states] * step[entry];
                next[entry % states] += flow;
                weight[bit] += flow * backward(i + 1)[entry % states];
            }
        }
        biases[first_section + i] = clamp_bias((weight[0] - weight[1]) / (weight[0] + weight[1]));
        log_probability += std::log(normalise(next.data(), states));
        forward = next;
    }
    return log_probability;
}

double Shaper::biases(const Path& path, int stage, double* biases)
{
    bool stale = false;
    for (int level = 1; level <= shape_.section_levels; ++level) {
        const int first = path.first_sharing(level, stage);
        Level& held = levels_[level];
        stale = stale || held.stage != first || held.key != path.key(first);
        if (stale) {
            merge(path, level, stage);
            held.stage = first;
            held.key = path.key(first);
        }
    }
    double log_probability = levels_.back().log_scale;
    for (int first = 0; first < shape_.sections(); first += shape_.sections_per_segment()) {
        log_probability += sweep_segment(first, biases);
    }
    return log_probability;
}

void minus_biases(const double* in, int half, double* out)
{
    for (int i = 0; i < half; ++i) {
        out[i] = in[i] * in[half + i];
    }
}

void plus_biases(const double* in, const uint8_t* decided, int half, double* out)
{
    for (int i = 0; i < half; ++i) {
        const double left = decided[i] != 0 ? -in[i] : in[i];
        out[i] = clamp_bias((left + in[half + i]) / (1 + left * in[half + i]));
    }
}

void ShapingDraw::run(
    const double* biases, int first, int count, uint8_t* word, double* scratch) const
{
    if (count == 1) {
        const bool drawn_one = unit_interval(random_word(~key, first)) < (1 - biases[0]) / 2;
        word[0] = is_data[first] != 0 ? data[first] : static_cast<uint8_t>(drawn_one);
        return;
    }
    const int half = count / 2;
    minus_biases(biases, half, scratch);
    run(scratch, first, half, word, scratch + half);
    plus_biases(biases, word, half, scratch);
    run(scratch, first + half, half, word + half, scratch + half);
    xor_into(word, word + half, half);
}

} // namespace idspolar
