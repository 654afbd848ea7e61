// SPDX-License-Identifier: GPL-3.0-or-later
#include "band/subbands.h"

#include "dsp/signals.h"

#include <numeric>

namespace idspolar {
namespace {

/// In cycles a symbol.
constexpr double subband_reach = 1.25;

/// The phase that the carrier has gathered at each of `count` samples, `step` apart.
Array<double> phases_of(const CarrierTrajectory& carrier, double first, double step, size_t count)
{
    const auto& [indices, frequencies] = carrier;
    Array<double> phases(count);
    double total = 0;
    size_t done = 0;
    for (size_t knot = 0; done < count; ++knot) {
        const bool is_last = knot == indices.size();
        const size_t before = std::max<size_t>(knot, 1) - 1;
        const double slope = knot == 0 || is_last ? 0
                                                  : (frequencies[knot] - frequencies[before]) /
                                                        (indices[knot] - indices[before]);
        for (; done < count && (is_last || first + step * done < indices[knot]); ++done) {
            total += step * (frequencies[before] + slope * (first + step * done - indices[before]));
            phases[done] = total;
        }
    }
    return phases;
}

/// From a window that is tuned by so many cycles a sample, takes what is left of the carrier.
void straighten(Samples& window, double tuning, const double* phases)
{
    Floats turns(window.size());
    for (size_t i = 0; i < window.size(); ++i) {
        const double turn = tuning * static_cast<double>(i) - phases[i];
        turns[i] = static_cast<float>(turn - static_cast<double>(static_cast<int64_t>(turn)));
    }
    Samples back(window.size());
    vectors().phasors(turns.data(), turns.size(), back.data());
    vectors().multiply(window.data(), back.data(), window.size(), window.data());
}

} // namespace

double CarrierTrajectory::at(double sample_index) const
{
    const size_t after =
        std::upper_bound(sample_indices.begin(), sample_indices.end(), sample_index) -
        sample_indices.begin();
    if (after == 0 || after == frequencies.size()) {
        return after == 0 ? frequencies.front() : frequencies.back();
    }
    const double share = (sample_index - sample_indices[after - 1]) /
                         (sample_indices[after] - sample_indices[after - 1]);
    return frequencies[after - 1] + share * (frequencies[after] - frequencies[after - 1]);
}

Samples Subbands::Subband::around(ptrdiff_t centre, size_t width) const
{
    const auto size = static_cast<ptrdiff_t>(width);
    const ptrdiff_t first = centre - size / 2 - first_bin;
    const ptrdiff_t begin = std::clamp<ptrdiff_t>(-first, 0, size);
    const ptrdiff_t end = std::clamp<ptrdiff_t>(count - first, begin, size);
    Samples band = take_wrapped(*bins, first_index + first, width);
    std::fill(band.begin(), band.begin() + begin, 0);
    std::fill(band.begin() + end, band.end(), 0);
    return band;
}

Samples
Subbands::Subband::filtered(ptrdiff_t centre, const ReceiveFilter& filter, float factor) const
{
    const ptrdiff_t middle = centre - first_bin;
    const size_t size = 2 * baseband_hop;
    return middle >= filter.reach() && middle + filter.reach() < count
               ? filter.samples_round(*bins, first_index + middle, size, factor)
               : filter.samples_round(around(centre, filter.width()), filter.reach(), size, factor);
}

void Subbands::add(const SharedWindow& window, double carrier)
{
    const auto count = 2 * static_cast<ptrdiff_t>(subband_reach * grid_.bins_per_symbol_rate());
    const ptrdiff_t first = nearest(carrier * window->bins.size()) - count / 2;
    Subband& subband = windows_.emplace_back(
        Subband{window->index, first, count, {window, &window->bins}, first, window->scale});
    if (static_cast<ptrdiff_t>(window->bins.size()) > 2 * count) {
        subband.bins = std::make_shared<Samples>(take_wrapped(window->bins, first, count));
        subband.first_index = 0;
    }
}

void Subbands::forget_before(int64_t window)
{
    const int64_t count = std::clamp<int64_t>(window - first_window(), 0, windows_.size() - 1);
    windows_.erase(windows_.begin(), windows_.begin() + count);
}

const Subbands::Subband* Subbands::at(int64_t window) const
{
    const bool has_it = !windows_.empty() && window >= first_window() && window <= last_window();
    return has_it ? &windows_[window - first_window()] : nullptr;
}

Baseband Subbands::baseband(double start,
                            double end,
                            const CarrierTrajectory& carrier,
                            const ReceiveFilter& filter) const
{
    constexpr auto hop = static_cast<ptrdiff_t>(Subbands::baseband_hop);
    const auto input_hop = static_cast<double>(grid_.hop);
    const auto first = static_cast<int64_t>(std::floor(start / input_hop));
    const auto last = std::max(first, static_cast<int64_t>(std::ceil(end / input_hop)));
    const double origin = first * input_hop;
    const double step = input_hop / hop;
    const auto kept_from = static_cast<ptrdiff_t>((start - origin) / step);
    const auto kept_to = std::max<ptrdiff_t>(kept_from, std::ceil((end - origin) / step));
    // An even bin turns by whole cycles in a hop, so that the windows still fit together.
    const auto centre_of = [&](int64_t window) {
        return 2 * nearest(carrier.at(window * input_hop) * input_hop);
    };

    Baseband out{zeros(kept_to - kept_from),
                 grid_.samples_per_symbol / step,
                 origin + kept_from * step,
                 step,
                 tiny,
                 centre_of(first) / (2 * input_hop)};
    for (int64_t window = first; window <= last; ++window) {
        out.scale = std::max(out.scale, at(window) != nullptr ? at(window)->scale : 0);
    }
    const bool is_steady = carrier.frequencies.size() == 1;
    const Array<double> phases =
        phases_of(carrier, origin - input_hop, step, is_steady ? 0 : (last - first + 2) * hop);
    for (int64_t window = first; window <= last; ++window) {
        const Subband* subband = at(window);
        if (subband == nullptr) {
            continue;
        }
        const ptrdiff_t centre = centre_of(window);
        Samples samples = subband->filtered(centre, filter, subband->scale / out.scale);
        if (!is_steady) {
            straighten(samples, 0.5 * centre / hop, &phases[(window - first) * hop]);
        }
        const ptrdiff_t offset = (window - first - 1) * hop;
        const ptrdiff_t from = std::max(offset, kept_from);
        const ptrdiff_t to = std::min(offset + 2 * hop, kept_to);
        if (from < to) {
            Complex* sums = &out.samples[from - kept_from];
            vectors().add(sums, &samples[from - offset], to - from, sums);
        }
    }
    return out;
}

Array<double> Subbands::group_powers(const std::vector<int64_t>& windows,
                                     ptrdiff_t centre,
                                     size_t count,
                                     size_t size) const
{
    Array<double> rows(windows.size() * count, 0);
    for (size_t row = 0; row < windows.size(); ++row) {
        if (const Subband* subband = at(windows[row])) {
            const Floats power = powers(subband->around(centre, count * size));
            const double weight = std::pow(subband->scale, 2);
            for (size_t group = 0; group < count; ++group) {
                const float* first = &power[group * size];
                rows[row * count + group] = weight * std::reduce(first, first + size);
            }
        }
    }
    return rows;
}

} // namespace idspolar
