// SPDX-License-Identifier: GPL-3.0-or-later
#include "band/preamble_finder.h"

#include "dsp/signals.h"

#include <numeric>

namespace idspolar {
namespace {

// In symbols.
constexpr int taper = 24;
constexpr int same_preamble = 32;
/// Of a candidate over its flanks. A burst may fill only the block's last third.
constexpr double least_rise = 0.17;
/// Random symbols reach a score s with probability e^-s, at each place.
constexpr float training_score = 11;
/// At its carrier. Any training whose word can be read has far more, and most false alarms less.
constexpr double least_training_nats = 14;
/// In cycles a symbol. GFSK's changes are turned by half a cycle if it is mirrored.
constexpr double largest_turn = 0.25;
/// The samples that a block is filtered into, for its changes and to read a preamble.
constexpr size_t lag = 2;
constexpr size_t change_samples = lag * Grid::hop_symbols;
constexpr size_t reading_samples = 3 * Grid::hop_symbols;
/// The starts that a block answers for. The next block has those behind them.
constexpr size_t first_start = lag * taper;
constexpr size_t starts = change_samples / 2 + 2;

/// From each value to the one `distance` later, round a circle.
Samples changes_in(const Samples& values, size_t distance)
{
    const size_t straight = values.size() - distance;
    Samples changes(values.size());
    vectors().multiply_conjugate(&values[distance], values.data(), straight, changes.data());
    vectors().multiply_conjugate(values.data(), &values[straight], distance, &changes[straight]);
    return changes;
}

void remove_mean(Samples& values)
{
    const Complex mean = vectors().extent(values.data(), values.size()).sum / float(values.size());
    vectors().shift(values.data(), -mean, values.size(), values.data());
}

constexpr size_t run = VectorKernels::run;

/// The energy before each run of the values, and last that of all.
Floats energies_before(const Samples& values)
{
    Floats sums(values.size() / run + 1);
    Floats peaks(sums.size());
    vectors().group_powers(values.data(), sums.size() - 1, run, &sums[1], peaks.data());
    sums[0] = 0;
    std::partial_sum(sums.begin(), sums.end(), sums.begin());
    return sums;
}

/// Each start's by the energy of the `span` behind it. A run of starts shares that of the whole
/// runs which they reach.
void divide_by_energy(Floats& scores, const Floats& before, double span, float weight)
{
    const auto runs = static_cast<size_t>(std::ceil(span / run)) + 1;
    const float floor = 1e-6F * before.back() + tiny;
    for (size_t first = 0; first < scores.size(); first += run) {
        const float* sums = &before[(first_start + first) / run];
        const float factor = weight * (runs * run / span) / (sums[runs] - sums[0] + floor);
        for (size_t i = first; i < first + run; ++i) {
            scores[i] *= factor;
        }
    }
}

} // namespace

class PreambleFinder::Tables {
public:
    Tables(const Grid& grid, const std::vector<Variant>& variants, bool is_sound)
        : grid_(grid), sps_(2 * change_samples / grid.bins_per_symbol_rate()), is_sound_(is_sound),
          detector_(grid, {variants[0].filter}, std::nullopt, is_sound),
          taper_(grid.hop, 1.0F / grid.hop)
    {
        const double slope = static_cast<double>(taper) / Grid::hop_symbols * grid.hop;
        for (int64_t i = 0; i < slope; ++i) {
            taper_[i] *= std::pow(std::sin(M_PI / 2 * i / slope), 2);
            taper_[(grid.hop - i) % grid.hop] = taper_[i];
        }
        for (const Variant& variant : variants) {
            variants_.push_back(
                {variant.reader, variant.filter.at_even_bins(), variant.frame_symbols});
            add_training(variant.reader->training(), static_cast<int>(variants_.size()) - 1);
        }
    }

    std::vector<Found> read(const Complex* block, int64_t start) const
    {
        const Extent extent = vectors().extent(block, grid_.hop);
        const float scale = std::max(extent.peak, tiny);
        Samples tapered(grid_.hop);
        vectors().weigh(block, extent.sum / float(grid_.hop), taper_.data(), 1 / scale, grid_.hop,
                        tapered.data());
        const Spectrum spectrum =
            spectrum_of(std::move(tapered), scale, Grid::bins_per_group / 2, true);
        std::vector<Found> found;
        for (const Detector::Candidate& candidate : detector_.candidates(spectrum.groups)) {
            if (is_sound_ || candidate.rise > least_rise) {
                read_round(spectrum, nearest(candidate.middle / 2), start, found);
            }
        }
        return found;
    }

private:
    /// The changes in a variant's training.
    struct Training {
        Samples changes;
        Samples matched; ///< the spectrum that correlates with them
        float realness;  ///< 1 if they lie on a line
        int variant;
        int inverse = -1; ///< the variant whose changes are these with the other sign
    };

    void add_training(const Samples& points, int variant)
    {
        Samples changes = changes_in(points, 1);
        changes.pop_back();
        remove_mean(changes);
        const size_t count = changes.size();
        for (Training& other : trainings_) {
            const auto cancel = [](Complex a, Complex b) { return std::abs(a + b) < 1e-3F; };
            if (std::equal(changes.begin(), changes.end(), other.changes.begin(),
                           other.changes.end(), cancel)) {
                other.inverse = variant;
                return;
            }
        }
        Samples matched(change_samples);
        for (size_t bin = 0; bin < change_samples; ++bin) {
            const double frequency = static_cast<double>(bin) / change_samples;
            Samples turns = oscillator(sps_ * (frequency - (frequency < 0.5 ? 0 : 1)), count);
            vectors().multiply_conjugate(turns.data(), changes.data(), count, turns.data());
            matched[bin] = vectors().extent(turns.data(), count).sum / float(change_samples);
        }
        const float realness =
            std::abs(vectors().dot(changes.data(), changes.data(), count)) / count;
        trainings_.push_back({std::move(changes), std::move(matched), realness, variant});
    }

    /// `at` is in blocks from the block's start.
    Preamble
    preamble_at(const Samples& bins, ptrdiff_t centre, int variant, int64_t start, double at) const
    {
        const auto& [reader, filter, frame_symbols] = variants_[variant];
        const Samples samples = filter.samples_round(bins, centre, reading_samples);
        auto [late, frequency, words, score] =
            reader->read(samples.data(), reading_samples, sps_ * reading_samples / change_samples,
                         at * reading_samples, least_training_nats);
        const double sps = grid_.samples_per_symbol;
        const size_t word = words.empty() ? frame_symbols.size() : words[0];
        return {start + at * grid_.hop + late * sps,
                static_cast<double>(centre) / grid_.hop + frequency / sps,
                variant,
                std::move(words),
                score,
                word < frame_symbols.size() ? frame_symbols[word] : 0};
    }

    void read_round(const Spectrum& spectrum,
                    ptrdiff_t centre,
                    int64_t start,
                    std::vector<Found>& found) const
    {
        const Samples samples =
            variants_[0].filter.samples_round(spectrum.bins, centre, change_samples);
        Samples changes = changes_in(samples, lag);
        remove_mean(changes);
        const Floats energies = energies_before(changes);
        const float realness =
            std::abs(vectors().dot(changes.data(), changes.data(), change_samples)) /
            (energies.back() + tiny);
        const Samples bins = fft(std::move(changes));
        Samples fits(change_samples);
        Floats scores((starts + run - 1) / run * run);
        for (const Training& training : trainings_) {
            vectors().multiply(bins.data(), training.matched.data(), change_samples, fits.data());
            inverse_fft(fits, fits);
            vectors().powers(&fits[first_start], scores.size(), scores.data());
            // Changes that lie on a line, as BPSK's do, match by chance up to twice as well.
            const auto weight = static_cast<float>(sps_ / (1 + realness * training.realness));
            divide_by_energy(scores, energies, training.changes.size() * sps_, weight);
            // Short frames may put two preambles in a block.
            while (vectors().largest(scores.data(), starts) > training_score) {
                const size_t peak = index_of_largest(scores.data(), starts);
                constexpr size_t reach = lag * same_preamble;
                std::fill(scores.begin() + (std::max(peak, reach) - reach),
                          scores.begin() + std::min(peak + reach, starts), 0);
                const Complex fit = fits[first_start + peak];
                const bool is_upright = std::abs(std::arg(fit)) < two_pi * largest_turn;
                const int variant = is_upright ? training.variant : training.inverse;
                if (variant < 0) {
                    continue;
                }
                const double turn = std::arg(is_upright ? fit : -fit) / two_pi;
                Preamble preamble = preamble_at(
                    spectrum.bins, centre + nearest(turn * change_samples / lag), variant, start,
                    static_cast<double>(first_start + peak) / change_samples);
                if (preamble.score > word_score) {
                    const double power = energy(samples.data(), change_samples);
                    found.push_back({std::move(preamble), power * spectrum.scale * spectrum.scale});
                }
            }
        }
    }

    Grid grid_;
    double sps_; ///< of the changes
    bool is_sound_;
    Detector detector_;
    Floats taper_;
    std::vector<Variant> variants_; ///< with their filters at a block's bins
    std::vector<Training> trainings_;
};

PreambleFinder::PreambleFinder(const Grid& grid,
                               const std::vector<Variant>& variants,
                               bool is_sound)
    : grid_(grid), tables_(std::make_shared<Tables>(grid, variants, is_sound))
{
}

bool PreambleFinder::is_new(const Found& found, const std::vector<Found>& beside) const
{
    const auto symbols_from = [&](const Found& other) {
        return std::abs(found.preamble.sample_index - other.preamble.sample_index) /
               grid_.samples_per_symbol;
    };
    const auto is_a_ghost_of = [&](const Found& other) {
        return symbols_from(other) < ghost_symbols && found.power < ghost_level * other.power;
    };
    return std::none_of(beside.begin(), beside.end(), is_a_ghost_of) &&
           std::none_of(recent_.begin(), recent_.end(), [&](const Found& other) {
               return is_a_ghost_of(other) ||
                      (symbols_from(other) < same_preamble &&
                       grid_.are_near(found.preamble.carrier, other.preamble.carrier));
           });
}

std::vector<PreambleFinder::Found> PreambleFinder::read(const Complex* block, int64_t start) const
{
    return tables_->read(block, start);
}

std::vector<Preamble> PreambleFinder::select(std::vector<Found> read, int64_t start)
{
    while (!recent_.empty() && recent_.front().preamble.sample_index < start - grid_.hop) {
        recent_.pop_front();
    }
    std::stable_sort(read.begin(), read.end(), [](const Found& a, const Found& b) {
        return a.preamble.score > b.preamble.score;
    });
    std::vector<Preamble> preambles;
    for (const Found& found : read) {
        if (is_new(found, read)) {
            recent_.push_back(found);
            preambles.push_back(found.preamble);
        }
    }
    std::stable_sort(preambles.begin(), preambles.end(), [](const Preamble& a, const Preamble& b) {
        return a.sample_index < b.sample_index;
    });
    return preambles;
}

} // namespace idspolar
