// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/pilot_search.h"

#include "dsp/signals.h"

#include <array>

namespace idspolar {
namespace {

constexpr size_t run = KnownRuns::run;
// In symbols.
constexpr ptrdiff_t most_lost = 600;
constexpr ptrdiff_t most_gained = 260;
constexpr ptrdiff_t start_error = 4;

constexpr ptrdiff_t reach = pilots::longest_slip;
constexpr std::array<float, reach + 1> slip_costs{0, 3, 5, 7};
constexpr float rotation_cost = 5;

/// Within 2e-4, up to half of the largest LLR.
float log_cosh(float x)
{
    const float square = x * x;
    return square * (0.499277F + square * (-0.079644F + square * (0.015971F - square * 0.001825F)));
}

/// One run's score as [rotation][drift], at so many drifts from symbol `first` on. Symbols that
/// were never heard are erased.
void score_run(const float* llrs,
               ptrdiff_t symbols,
               ptrdiff_t first,
               const float* signs,
               int bits,
               size_t rotations,
               size_t drifts,
               float* scores)
{
    const auto count = static_cast<ptrdiff_t>(drifts + run - 1);
    Floats halves(bits * count, 0);
    Floats as_random(count, 0);
    for (int bit = 0; bit < bits; ++bit) {
        float* own = &halves[bit * count];
        for (ptrdiff_t i = std::max<ptrdiff_t>(0, -first); i < std::min(count, symbols - first);
             ++i) {
            const float llr = llrs[(first + i) * bits + bit];
            own[i] = std::min(std::max(llr, -pilots::largest_llr), pilots::largest_llr) / 2;
            as_random[i] += log_cosh(own[i]);
        }
    }
    std::array<float, run> taps{};
    taps.fill(1);
    Floats costs(drifts);
    vectors().correlate(as_random.data(), taps.data(), run, drifts, costs.data());
    // A quarter cycle back, QPSK's first bit is the second inverted, and its second is the first.
    Floats fits(drifts);
    Floats part(drifts);
    for (int turn = 0; turn < std::min<int>(bits, rotations); ++turn) {
        std::fill(fits.begin(), fits.end(), 0);
        for (int bit = 0; bit < bits; ++bit) {
            for (size_t i = 0; i < run; ++i) {
                taps[i] = signs[i * bits + bit] * (turn == 1 && bit == 0 ? -1.0F : 1.0F);
            }
            vectors().correlate(&halves[(bit ^ turn) * count], taps.data(), run, drifts,
                                part.data());
            std::transform(fits.begin(), fits.end(), part.begin(), fits.begin(), std::plus());
        }
        float sign = 1;
        for (size_t rotation = turn; rotation < rotations; rotation += bits, sign = -sign) {
            for (size_t i = 0; i < drifts; ++i) {
                scores[rotation * drifts + i] =
                    std::max(sign * fits[i] - costs[i], pilots::damaged);
            }
        }
    }
}

/// Adds to each state of `here` the best way into it. Both are [rotation][drift].
void add_best_entries(const float* before, ptrdiff_t rotations, ptrdiff_t drifts, float* here)
{
    const float by_a_jump = vectors().largest(before, rotations * drifts) - pilots::jump_cost;
    Floats any(before, before + drifts);
    for (ptrdiff_t i = drifts; i < rotations * drifts; i += drifts) {
        std::transform(any.begin(), any.end(), before + i, any.begin(),
                       [](float a, float b) { return std::max(a, b); });
    }
    Floats turned(drifts + 2 * reach, -HUGE_VALF);
    for (ptrdiff_t rotation = 0; rotation < rotations; ++rotation) {
        float* own = &turned[reach];
        for (ptrdiff_t i = 0; i < drifts; ++i) {
            own[i] = std::max(before[rotation * drifts + i], any[i] - rotation_cost);
        }
        for (ptrdiff_t i = 0; i < drifts; ++i) {
            float best = by_a_jump;
            for (ptrdiff_t slip = -reach; slip <= reach; ++slip) {
                best = std::max(best, own[i + slip] - slip_costs[std::abs(slip)]);
            }
            here[rotation * drifts + i] += best;
        }
    }
}

/// The state of `before` from which `state` is best reached.
ptrdiff_t source_of(ptrdiff_t state, const float* before, ptrdiff_t rotations, ptrdiff_t drifts)
{
    auto source = static_cast<ptrdiff_t>(index_of_largest(before, rotations * drifts));
    float best = before[source] - pilots::jump_cost;
    const ptrdiff_t drift = state % drifts;
    for (ptrdiff_t rotation = 0; rotation < rotations; ++rotation) {
        for (ptrdiff_t from = std::max<ptrdiff_t>(0, drift - reach);
             from < std::min(drifts, drift + reach + 1); ++from) {
            const float total = before[rotation * drifts + from] -
                                slip_costs[std::abs(from - drift)] -
                                (rotation == state / drifts ? 0 : rotation_cost);
            if (total > best) {
                best = total;
                source = rotation * drifts + from;
            }
        }
    }
    return source;
}

} // namespace

std::vector<FoundRun> find_runs(
    const float* llrs, size_t symbols, const KnownRuns& known, ptrdiff_t start, bool is_steady)
{
    const int bits = known.bits_per_symbol;
    const ptrdiff_t lost =
        is_steady ? 0 : std::min<ptrdiff_t>(most_lost, known.frame_symbols() / 3);
    const ptrdiff_t drifts = is_steady ? 1 : lost + most_gained + 1;
    const ptrdiff_t rotations = is_steady ? 1 : 2 * bits;
    const ptrdiff_t states = rotations * drifts;
    const auto runs = static_cast<ptrdiff_t>(known.starts.size());
    Floats scores(runs * states);
    for (ptrdiff_t index = 0; index < runs; ++index) {
        score_run(llrs, symbols, start + known.starts[index] - lost,
                  &known.signs[index * run * bits], bits, rotations, drifts,
                  &scores[index * states]);
    }

    Floats totals = scores;
    for (ptrdiff_t state = 0; state < states; ++state) {
        totals[state] -= std::abs(state % drifts - lost) > start_error ? pilots::jump_cost : 0;
    }
    for (ptrdiff_t index = 1; index < runs; ++index) {
        add_best_entries(&totals[(index - 1) * states], rotations, drifts, &totals[index * states]);
    }
    std::vector<FoundRun> found(runs);
    auto state = static_cast<ptrdiff_t>(index_of_largest(&totals[(runs - 1) * states], states));
    for (ptrdiff_t index = runs - 1; index >= 0; --index) {
        const auto sent_at = static_cast<ptrdiff_t>(known.starts[index]);
        found[index] = {sent_at, start + sent_at + state % drifts - lost,
                        static_cast<int>(state / drifts * 2 / bits),
                        scores[index * states + state]};
        if (index > 0) {
            state = source_of(state, &totals[(index - 1) * states], rotations, drifts);
        }
    }
    return found;
}

} // namespace idspolar
