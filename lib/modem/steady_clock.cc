// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/steady_clock.h"

#include "dsp/interpolation.h"
#include "dsp/signals.h"

#include <array>
#include <numeric>

namespace idspolar {
namespace {

constexpr size_t run = KnownRuns::run;
/// A clock is within the first, unless another fits better by so many nats.
constexpr double crystal_offset = 1e-4;
constexpr float crystal_bonus = 3;
/// In symbols each way.
constexpr double early_late = 0.25;
/// For a squared estimate over its variance.
constexpr double significant = 6;

/// A first search reaches so far. It stands if its line lies inside that, and the runs show along
/// it with so many nats each on average. Random symbols give 2 at the most.
constexpr double usual_offset = 6e-4;
constexpr float sure_nats = 7;
/// In symbols. A shorter frame has too few runs to be sure, and few slopes to try.
constexpr size_t shortest_searched_twice = 1200;

/// The line through the delays at which the runs show best, and whether that is sure. A lag is half
/// a symbol.
std::pair<ClockLine, bool> by_search(const Baseband& frame,
                                     double first,
                                     const KnownRuns& known,
                                     const Samples& patterns,
                                     double max_clock_offset)
{
    /// Three first delays are tried for each slope, and a fourth fills the vector.
    constexpr ptrdiff_t delays = 4;
    const auto length = static_cast<double>(known.frame_symbols());
    const auto most = static_cast<ptrdiff_t>(std::ceil(2 * max_clock_offset * length));
    const double half = frame.samples_per_symbol / 2;
    const float weight =
        frame.samples.size() / (run * energy(frame.samples.data(), frame.samples.size()) + tiny);
    Floats totals(delays * (2 * most + 1), 0);
    // The preamble fits any slope, so only the later runs can show that a line is right.
    const size_t first_late =
        known.starts.size() - known.frame_symbols() / KnownRuns::segment / 2 - 1;
    Floats early;
    for (size_t index = 0; index < known.starts.size(); ++index) {
        if (index == first_late) {
            early = totals;
        }
        const double share = known.starts[index] / length;
        const ptrdiff_t reach = nearest(share * most) + delays / 2;
        Samples fits(2 * reach + 2);
        const Samples halves =
            cubic(frame.samples.data(), frame.samples.size(),
                  first + half * (2.0 * known.starts[index] - reach), half, fits.size() + 2 * run);
        vectors().correlate_complex(halves.data(), 2, &patterns[index * run], run, fits.size(),
                                    fits.data());
        const Floats nats = powers(fits);
        constexpr double one = 0x1p32;
        int64_t lag = std::llrint((reach - 0.5 - share * most) * one);
        const int64_t stride = std::llrint(share * one);
        for (size_t slope = 0; slope < totals.size(); slope += delays, lag += stride) {
            std::array<float, delays> sums{};
            for (ptrdiff_t delay = 0; delay < delays; ++delay) {
                sums[delay] = totals[slope + delay] + nats[(lag >> 32) + delay];
            }
            std::copy(sums.begin(), sums.end(), &totals[slope]);
        }
    }
    Floats nats(totals.size(), -1);
    for (ptrdiff_t slope = -most; slope <= most; ++slope) {
        const float bonus = std::abs(slope) <= 2 * crystal_offset * length ? crystal_bonus : 0;
        for (ptrdiff_t i = delays * (slope + most); i % delays < delays - 1; ++i) {
            nats[i] = weight * totals[i] + bonus;
        }
    }
    const auto best = static_cast<ptrdiff_t>(index_of_largest(nats.data(), nats.size()));
    const ptrdiff_t slope = best / delays - most;
    const bool is_sure =
        std::abs(slope) < most &&
        weight * (totals[best] - early[best]) > sure_nats * (known.starts.size() - first_late);
    return {{(best % delays - 1) / 2.0, slope / length / 2}, is_sure};
}

/// Each run's delay, by how its energy differs a little early and a little late.
std::vector<double> run_delays(const Baseband& frame,
                               double first,
                               const KnownRuns& known,
                               const Samples& patterns,
                               const ClockLine& line,
                               double early_late_gain)
{
    const double sps = frame.samples_per_symbol;
    const size_t runs = known.starts.size();
    std::vector<double> delays(runs);
    double prompt = 0;
    double total = 0;
    for (size_t index = 0; index < runs; ++index) {
        const double start = known.starts[index] * (1 + line.slope) + line.delay;
        for (const int side : {-1, 0, 1}) {
            const Samples values =
                cubic(frame.samples.data(), frame.samples.size(),
                      first + sps * (start + early_late * side), sps * (1 + line.slope), run);
            const double fit = std::norm(vectors().dot(values.data(), &patterns[index * run], run));
            delays[index] += side * fit;
            if (side == 0) {
                prompt += fit / runs;
                total += energy(values.data(), run) / runs;
            }
        }
    }
    const double signal = std::max<double>({prompt - total, prompt / 4, tiny});
    for (size_t index = 0; index < runs; ++index) {
        const double middle = known.starts[index] + (run - 1) / 2.0;
        delays[index] =
            line.delay + line.slope * middle + delays[index] / (early_late_gain * signal);
    }
    return delays;
}

double mean_of(const std::vector<double>& values)
{
    return std::accumulate(values.begin(), values.end(), 0.0) / values.size();
}

} // namespace

ClockLine steady_clock(const Baseband& frame,
                       double first,
                       const KnownRuns& known,
                       bool is_mirrored,
                       double max_clock_offset,
                       double early_late_gain)
{
    Samples patterns = known.points;
    for (Complex& point : patterns) {
        point = is_mirrored ? point : std::conj(point);
    }
    std::vector<double> times(known.starts.begin(), known.starts.end());
    const double mean_start = mean_of(times);
    for (double& time : times) {
        time -= mean_start;
    }
    const double spread = std::inner_product(times.begin(), times.end(), times.begin(), 0.0);

    auto [line, is_sure] = known.frame_symbols() < shortest_searched_twice
                               ? std::pair(ClockLine{}, false)
                               : by_search(frame, first, known, patterns, usual_offset);
    if (!is_sure) {
        line = by_search(frame, first, known, patterns, max_clock_offset).first;
    }
    std::vector<double> delays;
    for (int round = 0; round < 2; ++round) {
        delays = run_delays(frame, first, known, patterns, line, early_late_gain);
        const double slope =
            std::inner_product(times.begin(), times.end(), delays.begin(), 0.0) / spread;
        // Noise or silence must not turn the clock back.
        line.slope = std::clamp(slope, -2 * max_clock_offset, 2 * max_clock_offset);
        line.delay = mean_of(delays) - line.slope * (mean_start + (run - 1) / 2.0);
    }
    const double mean = mean_of(delays);
    double scatter = 0;
    for (size_t i = 0; i < delays.size(); ++i) {
        scatter += std::pow(delays[i] - mean - line.slope * times[i], 2) / (delays.size() - 2);
    }
    const bool is_sloping = line.slope * line.slope * spread > significant * scatter;
    return is_sloping ? line : ClockLine{mean, 0};
}

} // namespace idspolar
