// SPDX-License-Identifier: GPL-3.0-or-later
#include "band/detector.h"

#include "dsp/signals.h"

#include <array>
#include <numeric>

namespace idspolar {
namespace {

// In cycles a symbol.
/// How far a candidate may be from its carrier.
constexpr double peak_error = 0.2;
constexpr double peak_spacing = 0.8;
/// Between these a signal has ended, and a radio's filter has not.
constexpr double flank_start = 0.58;
constexpr double flank_end = 0.82;
/// What lies this near to a signal, and this far under it, may be its own sidelobe.
constexpr double skirts = 2.5;
constexpr float skirt_level = 3e-4F;

constexpr float least_fit = 0.05F;
constexpr double notched_over_beyond = 8;
/// Over the noise floor, for one bin and for the mean of several. Each gives as many false alarms
/// as Detection::least_rise.
constexpr float narrow_line = 16;
constexpr float broad_line = 4.6F;
constexpr size_t broad_bins = 8;
/// In a filtered window. At 1.5 a symbol, almost nothing aliases onto the line.
constexpr size_t line_samples = 3 * Grid::hop_symbols;

float sum_of(const float* values, size_t count) { return std::reduce(values, values + count); }

float dot(const float* values, const Floats& weights)
{
    float sum = 0;
    vectors().correlate(values, weights.data(), weights.size(), 1, &sum);
    return sum;
}

void multiply(Floats& values, float factor)
{
    for (float& value : values) {
        value *= factor;
    }
}

} // namespace

Detector::Detector(const Grid& grid,
                   const std::vector<ReceiveFilter>& shapes,
                   std::optional<ReceiveFilter> with_line,
                   bool is_sound)
    : grid_(grid), with_line_(std::move(with_line)), is_sound_(is_sound), flatten_(line_samples)
{
    const ptrdiff_t reach = groups_within(flank_end);
    const double groups_per_rate = grid.bins_per_symbol_rate() / Grid::bins_per_group;
    flank_width_ = reach - static_cast<ptrdiff_t>(flank_start * groups_per_rate);
    for (const ReceiveFilter& filter : shapes) {
        auto& [inside, contrast] = shapes_.emplace_back();
        for (ptrdiff_t group = -reach; group <= reach; ++group) {
            inside.push_back(std::pow(filter.at(group * Grid::bins_per_group), 2));
            contrast.push_back(std::log1p(2 * inside.back()));
        }
        multiply(inside, 1 / sum_of(inside.data(), inside.size()));
        const float mean = sum_of(contrast.data(), contrast.size()) / contrast.size();
        for (float& value : contrast) {
            value -= mean;
        }
        const float squares = dot(contrast.data(), contrast);
        if (finder_.empty()) {
            finder_ = contrast;
            multiply(finder_, 1 / squares);
        }
        multiply(contrast, 1 / std::sqrt(squares));
    }
    // Squaring squares the window too, which would waste half of it.
    for (size_t i = 0; i < line_samples; ++i) {
        flatten_[i] = 1 / (std::pow(std::sin(M_PI * i / line_samples), 4) + 0.03);
    }
}

ptrdiff_t Detector::groups_within(double cycles_a_symbol) const
{
    return std::ceil(cycles_a_symbol * grid_.bins_per_symbol_rate() / Grid::bins_per_group);
}

Detector::Candidate Detector::fit_at(const Floats& groups, ptrdiff_t peak) const
{
    const ptrdiff_t shifts = groups_within(peak_error);
    const auto width = static_cast<ptrdiff_t>(finder_.size());
    Floats near = take_wrapped(groups, peak - width / 2 - shifts, width + 2 * shifts);
    const float level = dot(&near[shifts], shapes_[0].inside) + tiny;
    const float beyond =
        std::max(sum_of(near.data(), shifts), sum_of(&near[width + shifts], shifts)) / shifts;
    // The added floor gives a strong signal a weak one's shape, whatever lies in its skirts.
    for (float& power : near) {
        power += level / 8;
    }
    vectors().logs(near.data(), near.size(), near.data());

    const Shape* best = nullptr;
    float top = -HUGE_VALF;
    size_t shift = 0;
    double between = 0;
    Floats fits(2 * shifts + 1);
    for (const Shape& shape : shapes_) {
        vectors().correlate(near.data(), shape.contrast.data(), width, fits.size(), fits.data());
        const size_t at = 1 + index_of_largest(&fits[1], fits.size() - 2);
        if (best == nullptr || fits[at] > top) {
            std::tie(best, top, shift) = std::tuple(&shape, fits[at], at);
            between = std::clamp(parabolic_offset(fits[at - 1], top, fits[at + 1]), -1.0, 1.0);
        }
    }
    const float* logs = &near[shift];
    const float flanks =
        std::max(sum_of(logs, flank_width_), sum_of(logs + width - flank_width_, flank_width_));
    const double rise = dot(logs, best->inside) - flanks / flank_width_;
    // Echoes may notch a strong signal's middle, but leave the band beyond its flanks empty.
    const bool is_notched = level > notched_over_beyond * beyond && rise <= Detection::least_rise;
    const double group = static_cast<double>(peak - shifts) + shift + between;
    return {(group + 0.5) * Grid::bins_per_group - 0.5, level,
            is_notched ? Detection::sure_rise : rise};
}

std::vector<Detector::Candidate> Detector::candidates(const Floats& groups) const
{
    const auto count = static_cast<ptrdiff_t>(groups.size());
    const float strongest = vectors().largest(groups.data(), count);
    std::vector<Candidate> found;
    if (is_sound_) {
        if (strongest > 0) { // its own filter gives any noise a signal's shape
            found.push_back({0, fit_at(groups, 0).level, 0});
        }
        return found;
    }
    Floats logs = largest_nearby(groups, groups_within(skirts));
    const float least = 1e-8F * strongest + tiny;
    for (ptrdiff_t i = 0; i < count; ++i) {
        logs[i] = groups[i] + std::max(skirt_level * logs[i], least);
    }
    vectors().logs(logs.data(), count, logs.data());
    const auto width = static_cast<ptrdiff_t>(finder_.size());
    Floats fits(count);
    vectors().correlate(take_wrapped(logs, -(width / 2), count + width).data(), finder_.data(),
                        width, count, fits.data());
    const Floats best = largest_nearby(fits, groups_within(peak_spacing));
    const double reach = max_carrier_offset * count +
                         peak_error * grid_.bins_per_symbol_rate() / Grid::bins_per_group;
    for (ptrdiff_t i = 0; i < count; ++i) {
        if (fits[i] == best[i] && fits[i] > least_fit) {
            const ptrdiff_t peak = (i + count / 2) % count - count / 2;
            if (std::abs(peak) <= reach) {
                found.push_back(fit_at(groups, peak));
            }
        }
    }
    return found;
}

/// The carrier, in bins, by the line in the squared signal.
std::optional<double> Detector::line_near(const Samples& spectrum, double middle) const
{
    const ptrdiff_t centre = nearest(middle);
    Samples squares = with_line_->samples_round(spectrum, centre, line_samples);
    vectors().multiply(squares.data(), squares.data(), line_samples, squares.data());
    vectors().weigh(squares.data(), 0, flatten_.data(), 1, line_samples, squares.data());
    const auto reach = static_cast<ptrdiff_t>(2 * peak_error * grid_.bins_per_symbol_rate());
    const Samples bins = take_wrapped(fft(std::move(squares)), -reach, 2 * reach + 1);
    const Floats line = powers(bins);
    const float floor = energy(bins.data(), bins.size()) / bins.size();
    const auto carrier_at = [&](double bin) { return centre + (bin - reach) / 2; };
    if (vectors().largest(line.data(), line.size()) > narrow_line * floor) {
        return carrier_at(index_of_largest(line.data(), line.size()));
    }
    std::array<float, broad_bins> shares{};
    shares.fill(1.0F / broad_bins);
    Floats broad(line.size() + 1 - broad_bins);
    vectors().correlate(line.data(), shares.data(), broad_bins, broad.size(), broad.data());
    if (vectors().largest(broad.data(), broad.size()) > broad_line * floor) {
        return carrier_at(index_of_largest(broad.data(), broad.size()) + (broad_bins - 1) / 2.0);
    }
    return std::nullopt;
}

std::vector<Detection> Detector::detect(const Window& window) const
{
    std::vector<Detection> found;
    for (const auto& [middle, level, rise] : candidates(window.groups)) {
        const auto line = with_line_ ? line_near(window.bins, middle) : std::nullopt;
        const Detection detection{window.index, line.value_or(middle) / window.bins.size(),
                                  line.has_value(), level * window.scale * window.scale, rise};
        if (detection.is_heard() || is_sound_) {
            found.push_back(detection);
        }
    }
    return found;
}

} // namespace idspolar
