// SPDX-License-Identifier: GPL-3.0-or-later
#include "bursts/level_tracker.h"

#include "bursts/log_cosh.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace idspolar {
namespace {

constexpr size_t run = 8;
/// A state lasts some hundreds of symbols.
constexpr float p_change = 1e-3F;

/// Factors on the usual amplitude and on the usual noise's deviation.
struct State {
    float gain;
    float noise;
};
/// The usual one, fades and peaks, interference, and steps of an AGC.
constexpr std::array<State, LevelTracker::states> all_states{{{1, 1},
                                                              {0, 1},
                                                              {0.3F, 1},
                                                              {0.6F, 1},
                                                              {1.5F, 1},
                                                              {2.3F, 1},
                                                              {1, 2.2F},
                                                              {1, 6},
                                                              {1, 30},
                                                              {0, 1.8F},
                                                              {0.4F, 0.4F},
                                                              {2.5F, 2.5F}}};

template <class Weights>
void normalise(Weights& weights)
{
    const float total = std::reduce(weights.begin(), weights.end());
    std::transform(weights.begin(), weights.end(), weights.begin(),
                   [total](float w) { return w / total; });
}

/// One Markov transition, forward or backward. Most changes lead back to the usual state.
template <bool forward, class Weights>
Weights step(const Weights& weights)
{
    constexpr float to_each = p_change / LevelTracker::states;
    const float total = std::reduce(weights.begin(), weights.end());
    Weights next{};
    for (size_t state = 0; state < weights.size(); ++state) {
        const float to_usual = forward ? (state == 0 ? total : 0) : weights[0];
        next[state] = weights[state] + to_each * total + 10 * p_change * to_usual;
    }
    return next;
}

} // namespace

bool LevelTracker::first_estimate(const float* soft, size_t count, std::optional<float> llr_scale)
{
    constexpr size_t block = 32;
    const auto safe = [](float value) {
        return std::isnan(value) ? 0.0 : std::clamp<double>(value, -1e30, 1e30);
    };
    block_rms_.clear();
    for (size_t first = 0; first + block <= count; first += block) {
        const double energy =
            std::transform_reduce(soft + first, soft + first + block, 0.0, std::plus(),
                                  [&](float v) { return safe(v) * safe(v); });
        block_rms_.push_back(static_cast<float>(std::sqrt(energy / block)));
    }
    if (block_rms_.empty()) {
        return false;
    }
    const auto middle = block_rms_.begin() + static_cast<ptrdiff_t>(block_rms_.size() / 2);
    std::nth_element(block_rms_.begin(), middle, block_rms_.end());
    if (!(*middle > 0)) {
        return false;
    }
    values_.assign((count + run - 1) / run * run, 0);
    std::transform(soft, soft + count, values_.begin(), [&, typical = *middle](float v) {
        return static_cast<float>(std::clamp(safe(v) / typical, -50.0, 50.0));
    });
    amplitude_ = 0.85F;
    if (llr_scale) {
        // The slope is amplitude / variance, and amplitude^2 + variance is 1.
        const float slope = std::min(*llr_scale / 2 * *middle, 32.0F);
        amplitude_ = 2 * slope / (1 + std::sqrt(1 + 4 * slope * slope));
    }
    variance_ = 1 - amplitude_ * amplitude_;
    return true;
}

void LevelTracker::weigh_runs()
{
    likelihoods_.resize(values_.size() / run);
    Weights slopes{};
    Weights curves{};
    Weights offsets{};
    for (size_t state = 0; state < states; ++state) {
        const float level = amplitude_ * all_states[state].gain;
        const float variance = variance_ * all_states[state].noise * all_states[state].noise;
        slopes[state] = level / variance;
        curves[state] = 0.5F / variance;
        offsets[state] = -0.5F * run * (level * level / variance + std::log(variance));
    }
    const float* value = values_.data();
    for (Weights& weights : likelihoods_) {
        weights = offsets;
        for (size_t i = 0; i < run; ++i, ++value) {
            for (size_t state = 0; state < states; ++state) {
                weights[state] +=
                    log_two_cosh(slopes[state] * *value) - curves[state] * *value * *value;
            }
        }
        const float best = *std::max_element(weights.begin(), weights.end());
        for (float& weight : weights) {
            weight = std::exp(std::max(weight - best, -30.0F));
        }
    }
}

void LevelTracker::smooth()
{
    posteriors_.resize(likelihoods_.size());
    Weights message{1};
    for (size_t i = 0; i < likelihoods_.size(); ++i) {
        message = step<true>(message);
        std::transform(message.begin(), message.end(), likelihoods_[i].begin(), message.begin(),
                       std::multiplies());
        normalise(message);
        posteriors_[i] = message;
    }
    message.fill(1);
    for (size_t i = likelihoods_.size(); i-- > 0;) {
        std::transform(message.begin(), message.end(), posteriors_[i].begin(),
                       posteriors_[i].begin(), std::multiplies());
        normalise(posteriors_[i]);
        std::transform(message.begin(), message.end(), likelihoods_[i].begin(), message.begin(),
                       std::multiplies());
        normalise(message);
        message = step<false>(message);
    }
}

// Expectation-maximisation, on the runs that are in the usual state.
void LevelTracker::estimate_again()
{
    for (int round = 0; round < 3; ++round) {
        const float slope = amplitude_ / variance_;
        double weight = 1e-9;
        double level = 0;
        double power = 0;
        for (size_t i = 0; i < values_.size(); ++i) {
            const float share = posteriors_[i / run][0];
            const float magnitude = std::abs(values_[i]);
            const float x = std::min(slope * magnitude, 3.0F);
            const float tanh = x * (27 + x * x) / (27 + 9 * x * x);
            weight += share;
            level += share * magnitude * tanh;
            power += share * magnitude * magnitude;
        }
        if (weight < 4 * run) {
            return;
        }
        amplitude_ = static_cast<float>(level / weight);
        variance_ = std::max({static_cast<float>(power / weight) - amplitude_ * amplitude_,
                              amplitude_ * amplitude_ / 32, 1e-4F});
    }
}

bool LevelTracker::track(const float* soft,
                         size_t count,
                         Interval inside,
                         std::optional<float> llr_scale,
                         std::vector<float>& llrs)
{
    if (!first_estimate(soft, count, llr_scale)) {
        return false;
    }
    for (int round = 0; round < 3; ++round) {
        if (round > 0) {
            estimate_again();
        }
        weigh_runs();
        smooth();
    }
    const auto run_at = [&](size_t bit_index) {
        return posteriors_.begin() + static_cast<ptrdiff_t>(bit_index / run);
    };
    if (std::all_of(run_at(inside.begin), run_at(inside.end),
                    [](const Weights& w) { return w[0] > 0.02F; })) {
        return false;
    }
    llrs.resize(count);
    for (size_t i = 0; i < count; ++i) {
        // Averaging the error probability, and not the LLR, keeps an uncertain run's LLRs small.
        float wrong = 1e-12F;
        for (size_t state = 0; state < states; ++state) {
            if (const float share = posteriors_[i / run][state]; share > 1e-6F) {
                const auto [gain, noise] = all_states[state];
                const float llr =
                    2 * amplitude_ * gain / (variance_ * noise * noise) * std::abs(values_[i]);
                wrong += share / (1 + std::exp(std::min(llr, 30.0F)));
            }
        }
        llrs[i] = std::copysign(std::max(0.0F, std::log((1 - wrong) / wrong)), values_[i]);
    }
    return true;
}

} // namespace idspolar
