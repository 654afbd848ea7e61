// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/steady.h"

#include "dsp/fft.h"
#include "dsp/interpolation.h"
#include "dsp/signals.h"
#include "modem/steady_clock.h"
#include "simd/targets.h"

namespace idspolar {
namespace {

constexpr size_t run = KnownRuns::run;
static_assert(run == VectorKernels::run);

/// For a raised cosine, and for GFSK's main pulse. See steady_clock.
constexpr double psk_early_late_gain = 2.93;
constexpr double msk_early_late_gain = 1.58;
/// From the preamble's estimate, in cycles a symbol.
constexpr double carrier_reach = 0.006;
/// The phase is averaged over as many symbols as have so much energy over the noise.
constexpr double pilot_energy = 600;
constexpr double decision_energy = 250;
constexpr double shortest_average = 48;
constexpr double least_esn0 = 0.1;
constexpr double most_esn0 = 30;
constexpr float root_half = M_SQRT1_2;

/// The last run may be shorter.
Samples run_sums(const Samples& values)
{
    const size_t whole = values.size() / run;
    Samples sums((values.size() + run - 1) / run);
    vectors().run_sums(values.data(), whole, sums.data());
    if (whole < sums.size()) {
        sums.back() = vectors().extent(&values[whole * run], values.size() % run).sum;
    }
    return sums;
}

/// Of the strongest line within `reach` of the one expected. All are in cycles a symbol.
double frequency_of(const Samples& fits, double expected, double reach)
{
    Samples sums = run_sums(fits);
    sums.resize(next_power_of_two(std::max(6 * sums.size(), Fft::least_size)), 0);
    const double bins_per_cycle = static_cast<double>(run * sums.size());
    const auto bins = static_cast<ptrdiff_t>(std::ceil(reach * bins_per_cycle));
    const ptrdiff_t first = nearest(expected * bins_per_cycle) - bins;
    Floats sizes = powers(take_wrapped(fft(sums), first, 2 * bins + 1));
    for (float& size : sizes) {
        size = std::sqrt(size);
    }
    return (first + interpolated_peak(sizes)) / bins_per_cycle;
}

/// Of the values within `reach` of each.
void sum_nearby(Samples& values, size_t reach)
{
    std::vector<std::complex<double>> sums(values.size() + 1);
    for (size_t i = 0; i < values.size(); ++i) {
        sums[i + 1] = sums[i] + std::complex<double>(values[i]);
    }
    for (size_t i = 0; i < values.size(); ++i) {
        values[i] = Complex(sums[std::min(i + reach + 1, values.size())] -
                            sums[std::max(i, reach) - reach]);
    }
}

/// For each run of symbols, their mean under a triangular window, but for its size.
Samples smoothed(const Samples& fits, double symbols)
{
    Samples gains = run_sums(fits);
    const auto reach = static_cast<size_t>(std::max(symbols, shortest_average) / run) / 2;
    sum_nearby(gains, reach);
    sum_nearby(gains, reach);
    return gains;
}

/// With the phase taken off that the gains of the runs' middles show between them.
Samples turned_back(const Samples& points, const Samples& gains)
{
    Samples between(run * (gains.size() + 1));
    for (size_t knot = 0; knot <= gains.size(); ++knot) {
        const Complex before = gains[std::max<size_t>(knot, 1) - 1];
        const Complex change = (gains[std::min(knot, gains.size() - 1)] - before) / float(run);
        for (int i = 0; i < static_cast<int>(run); ++i) {
            between[run * knot + i] = before + change * (static_cast<float>(i) + 0.5F);
        }
    }
    Samples out(points.size());
    vectors().turn_back(points.data(), &between[run / 2], points.size(), out.data());
    return out;
}

/// A frame's points, from its clock on.
class Demodulator {
public:
    Demodulator(Samples points, const KnownRuns& known, bool is_msk)
        : points_(std::move(points)), known_(known), is_msk_(is_msk), count_(points_.size()),
          bits_(known.bits_per_symbol)
    {
    }

    /// Returns the frequency that it has taken off.
    double find_carrier(double expected)
    {
        // A quarter cycle a symbol off, MSK is BPSK whose symbols are the bits' running product.
        // The sign of a run of those is not known, so their squares must show the carrier.
        mix(points_, is_msk_ ? -0.25 : 0);
        const double multiple = is_msk_ ? 2 : 1;
        const double frequency =
            frequency_of(stripped(), multiple * expected, multiple * carrier_reach) / multiple;
        mix(points_, -frequency);
        return frequency;
    }

    /// Returns the gains, and leaves the points upright.
    Samples follow_phase()
    {
        const double power = std::max(energy(points_.data(), count_) / count_, tiny);
        const double signal = known_signal(power);
        const double esn0 =
            std::clamp(signal / std::max<double>(power - signal, tiny), least_esn0, most_esn0);
        llr_scale_ = 4 * std::sqrt(esn0 * (1 + esn0) / (bits_ * power));
        const double decision_symbols = decision_energy * bits_ * bits_ / esn0;
        Samples gains = is_msk_ ? square_roots(smoothed(stripped(), decision_symbols))
                                : smoothed(stripped(), std::max<double>(pilot_energy * bits_ / esn0,
                                                                        KnownRuns::segment + run));
        for (int round = 0; round < 2; ++round) {
            gains = smoothed(decided(turned_back(points_, gains)), decision_symbols);
        }
        points_ = turned_back(points_, gains);
        return gains;
    }

    /// Sets the points, the soft values and the LLRs.
    void demap(float level, SteadySymbols& out)
    {
        out.llrs.resize(count_ * bits_);
        if (is_msk_) {
            demap_msk(out.llrs);
        } else if (bits_ == 1) {
            std::transform(points_.begin(), points_.end(), out.llrs.begin(),
                           [&](Complex point) { return llr_scale_ * point.real(); });
        } else {
            for (size_t i = 0; i < count_; ++i) {
                out.llrs[2 * i] = llr_scale_ * points_[i].imag();
                out.llrs[2 * i + 1] = llr_scale_ * points_[i].real();
            }
        }
        out.soft.resize(out.llrs.size());
        std::transform(out.llrs.begin(), out.llrs.end(), out.soft.begin(),
                       [to_input = level / llr_scale_](float llr) { return to_input * llr; });
        vectors().scale(points_.data(), level, count_, points_.data());
        out.points = std::move(points_);
    }

private:
    /// What shows the carrier before anything is decided.
    Samples stripped() const
    {
        Samples fits = zeros(count_);
        if (is_msk_) {
            vectors().multiply(points_.data(), points_.data(), count_, fits.data());
            return fits;
        }
        for (size_t index = 0; index < known_.starts.size(); ++index) {
            const size_t start = known_.starts[index];
            vectors().multiply_conjugate(&points_[start], &known_.points[index * run], run,
                                         &fits[start]);
        }
        return fits;
    }

    /// The power that the known symbols explain.
    double known_signal(double power) const
    {
        const Samples turns = oscillator(is_msk_ ? 0.25 : 0, run);
        Samples fits(run);
        double total = 0;
        for (size_t index = 0; index < known_.starts.size(); ++index) {
            vectors().multiply_conjugate(&points_[known_.starts[index]],
                                         &known_.points[index * run], run, fits.data());
            total += std::norm(vectors().dot(fits.data(), turns.data(), run)) / run;
        }
        return (total / known_.starts.size() - power) / (run - 1);
    }

    /// Each on the side of the one before.
    static Samples square_roots(Samples squares)
    {
        Complex before = 1;
        for (Complex& value : squares) {
            const Complex root = std::polar(1.0F, std::arg(value) / 2);
            value = before = (root * std::conj(before)).real() < 0 ? -root : root;
        }
        return squares;
    }

    /// Each point times the conjugate of what was likely sent.
    Samples decided(Samples upright) const
    {
        float* parts = parts_of(upright.data());
        vectors().soft_signs(parts, llr_scale_ / 2, 2 * count_, parts);
        const float real = bits_ == 1 ? 1 : root_half;
        const float imag = bits_ == 1 ? 0 : root_half;
        for (size_t i = 0; i < count_; ++i) {
            parts[2 * i] *= real;
            parts[2 * i + 1] *= imag;
        }
        for (size_t index = 0; !is_msk_ && index < known_.starts.size(); ++index) {
            std::copy_n(&known_.points[index * run], run, &upright[known_.starts[index]]);
        }
        vectors().multiply_conjugate(points_.data(), upright.data(), count_, upright.data());
        return upright;
    }

    /// A bit is the product of two symbols, and is as sure as the weaker. Its point is turned so
    /// that a 1 is at +1.
    void demap_msk(Floats& llrs)
    {
        float before = 0;
        for (size_t i = 0; i < count_; ++i) {
            const float here = points_[i].real();
            points_[i] *= std::copysign(1.0F, before);
            llrs[i] = llr_scale_ *
                      std::copysign(std::min(std::abs(before), std::abs(here)), points_[i].real());
            before = here;
        }
    }

    Samples points_;
    const KnownRuns& known_;
    bool is_msk_;
    size_t count_;
    int bits_;
    float llr_scale_ = 0;
};

/// In cycles a symbol, between each two runs' middles; 0 before the first and after the last.
std::vector<double> frequency_errors_of(const Samples& gains)
{
    std::vector<double> frequency_errors(gains.size() + 1);
    for (size_t i = 1; i < gains.size(); ++i) {
        frequency_errors[i] = std::arg(gains[i] * std::conj(gains[i - 1])) / (two_pi * run);
    }
    return frequency_errors;
}

} // namespace

SteadySymbols synchronise_steady(const Baseband& frame,
                                 const FrameStart& preamble,
                                 const KnownRuns& known,
                                 bool is_msk,
                                 double max_clock_offset)
{
    const FlushDenormals flush;
    const double sps = frame.samples_per_symbol;
    const size_t count = known.frame_symbols();
    double first = (preamble.sample_index - frame.start) / frame.step;
    const ClockLine clock =
        steady_clock(frame, first, known, preamble.is_mirrored, max_clock_offset,
                     is_msk ? msk_early_late_gain : psk_early_late_gain);
    first += sps * clock.delay;
    const double period = sps * (1 + clock.slope);
    Samples points = cubic(frame.samples.data(), frame.samples.size(), first, period, count);
    for (size_t i = 0; preamble.is_mirrored && i < count; ++i) {
        points[i] = std::conj(points[i]);
    }

    // What turns a frequency in cycles for each of the input's samples into the points'.
    const double symbol = period * frame.step * (preamble.is_mirrored ? -1 : 1);
    Demodulator demodulator(std::move(points), known, is_msk);
    const double frequency = demodulator.find_carrier((preamble.carrier - frame.tuned_to) * symbol);
    const std::vector<double> frequency_errors = frequency_errors_of(demodulator.follow_phase());
    SteadySymbols out;
    demodulator.demap(frame.scale, out);

    // MSK's points are at its bits' ends.
    const double start = frame.start + (first - (is_msk ? period / 2 : 0)) * frame.step;
    out.timing.resize(count);
    for (int i = 0; i < static_cast<int>(count); ++i) {
        out.timing[i] = start + period * frame.step * i;
    }
    out.carriers.resize(count);
    for (size_t knot = 0, done = 0; done < count; ++knot) {
        const size_t end = std::min(run * knot + run / 2, count);
        std::fill(&out.carriers[done], out.carriers.data() + end,
                  frame.tuned_to + (frequency + frequency_errors[knot]) / symbol);
        done = end;
    }
    return out;
}

} // namespace idspolar
