// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/preamble_reader.h"

#include "dsp/fft.h"
#include "dsp/interpolation.h"
#include "dsp/signals.h"

#include <array>
#include <numeric>

namespace idspolar {
namespace {

constexpr int lags_per_symbol = 3;
/// Each way. A clock that is off moves the word further.
constexpr int training_lags = 2;
constexpr int word_lags = 7;
/// The most words that stay in doubt, and the share of the best one's fit that they need.
constexpr size_t most_words = 4;
constexpr float rival_fit = 0.8F;
constexpr size_t padding = 4;
/// The ramps each way, and their step in cycles a symbol squared.
constexpr int ramps = 3;
constexpr double ramp_step = 4e-5;
/// The nats by which a ramp must fit better than none.
constexpr double ramp_cost = 2.5;
/// Known symbols that explain so much of the energy leave no doubt of their lag.
constexpr float clear_share = 0.4F;

} // namespace

/// The preamble's symbols, sampled at each lag.
class PreambleReader::Rows {
public:
    Rows(const Complex* samples, size_t size, double sps, double first, size_t symbols)
    {
        for (int phase = 0; phase < lags_per_symbol; ++phase) {
            phases_[phase] =
                cubic(samples, size, first + sps * (phase - word_lags) / lags_per_symbol, sps,
                      symbols + 2 * word_lags / lags_per_symbol);
        }
    }

    const Complex* at(int lag) const
    {
        return &phases_[(lag + word_lags) % lags_per_symbol][(lag + word_lags) / lags_per_symbol];
    }

private:
    std::array<Samples, lags_per_symbol> phases_;
};

PreambleReader::PreambleReader(Samples training,
                               const Samples& words,
                               size_t word_count,
                               int bits_per_symbol)
    : training_(std::move(training)), word_count_(word_count),
      word_symbols_(words.size() / word_count), bits_per_symbol_(bits_per_symbol),
      words_(words.size())
{
    for (size_t i = 0; i < words.size(); ++i) {
        words_[i % word_symbols_ * word_count + i / word_symbols_] = std::conj(words[i]);
    }
    const size_t split = training_.size();
    for (int ramp = -ramps; ramp <= ramps; ++ramp) {
        Samples& bend = ramps_.emplace_back(split + word_symbols_);
        for (size_t i = 0; i < bend.size(); ++i) {
            bend[i] = phasor(-ramp * ramp_step * std::pow(i - (split - 1) / 2.0, 2) / 2);
        }
        vectors().multiply_conjugate(bend.data(), training_.data(), split,
                                     ramping_trainings_.emplace_back(split).data());
    }
}

PreambleReader::Carrier PreambleReader::carrier_of(const Rows& rows) const
{
    constexpr int lags = 2 * training_lags + 1;
    const size_t split = training_.size();
    const size_t size = padding * split;
    Samples stripped(size, 0);
    Samples spectrum(size);
    Floats power(ramps_.size() * lags * size, 0);
    Floats fitted(ramps_.size(), 0);
    const auto try_one = [&](size_t ramp, size_t lag) {
        float* own = &power[(ramp * lags + lag) * size];
        vectors().multiply(rows.at(static_cast<int>(lag) - training_lags),
                           ramping_trainings_[ramp].data(), split, stripped.data());
        fft(stripped, spectrum);
        vectors().powers(spectrum.data(), size, own);
        fitted[ramp] = std::max(fitted[ramp], vectors().largest(own, size) / split);
    };
    float total = 0;
    for (int lag = 0; lag < lags; ++lag) {
        total = std::max(total, energy(rows.at(lag - training_lags), split));
        try_one(ramps, lag);
    }
    const bool is_clear = fitted[ramps] > clear_share * total;
    const size_t best_lag = index_of_largest(&power[ramps * lags * size], lags * size) / size;
    for (size_t ramp = 0; ramp < ramps_.size(); ++ramp) {
        for (size_t lag = 0; ramp != ramps && lag < lags; ++lag) {
            if (!is_clear || lag == best_lag) {
                try_one(ramp, lag);
            }
        }
    }
    // The noise is all that the best fit leaves.
    const float best = vectors().largest(fitted.data(), fitted.size());
    const float noise = (std::max(total - best, 0.0F) + tiny) / split;
    fitted[ramps] += ramp_cost * noise;
    const size_t ramp = index_of_largest(fitted.data(), fitted.size());

    const float* own = &power[ramp * lags * size];
    const size_t peak = index_of_largest(own, lags * size);
    const size_t lag = peak / size;
    const size_t bin = peak % size;
    const auto size_at = [&](size_t row, size_t column) {
        return std::sqrt(own[row * size + column % size]);
    };
    const double top = size_at(lag, bin);
    const double frequency =
        (bin + parabolic_offset(size_at(lag, bin + size - 1), top, size_at(lag, bin + 1))) / size;
    const bool is_inside = lag > 0 && lag + 1 < lags;
    if (is_inside && is_clear && ramp != ramps) {
        try_one(ramp, lag - 1);
        try_one(ramp, lag + 1);
    }
    const double between =
        is_inside ? parabolic_offset(size_at(lag - 1, bin), top, size_at(lag + 1, bin)) : 0;
    return {ramp, frequency - std::rint(frequency),
            (lag + between - training_lags) / lags_per_symbol, best / noise};
}

/// The level and the phase are unknown.
double PreambleReader::score_of(const Complex* symbols, int word) const
{
    Samples fits(word_symbols_);
    for (size_t i = 0; i < word_symbols_; ++i) {
        fits[i] = symbols[i] * words_[i * word_count_ + word];
    }
    const Extent extent = vectors().extent(fits.data(), fits.size());
    double total = extent.energy;
    if (bits_per_symbol_ == 1) { // only the part in phase counts
        const Complex back = std::polar(1.0F, -2 * std::arg(extent.sum));
        total = (total + (vectors().dot(fits.data(), fits.data(), fits.size()) * back).real()) / 2;
    }
    const double share = std::norm(extent.sum) / (fits.size() * total + tiny);
    return -0.5 * word_symbols_ * bits_per_symbol_ * std::log(std::max(1 - share, 1e-6));
}

PreambleReader::Reading PreambleReader::read(const Complex* samples,
                                             size_t size,
                                             double samples_per_symbol,
                                             double first,
                                             double least_nats) const
{
    constexpr int lags = 2 * word_lags + 1;
    const size_t split = training_.size();
    const size_t count = split + word_symbols_;
    const Rows rows(samples, size, samples_per_symbol, first, count);
    const Carrier carrier = carrier_of(rows);
    if (carrier.nats < least_nats) {
        return {carrier.late, carrier.frequency, {}, 0};
    }
    Samples back = ramps_[carrier.ramp];
    mix(back, -carrier.frequency);

    // The end of the training tells the phase and the timing that the word must have.
    const size_t tail = split - word_symbols_;
    Samples upright(lags * count);
    Samples fits(std::max(word_count_, word_symbols_));
    Floats power(lags * word_count_, 0);
    Floats peaks(word_count_, 0);
    bool is_clear = false;
    size_t best = word_lags * word_count_;
    // From the likeliest lag outwards, until a clear word's fit has fallen on both sides.
    const auto is_past_the_peak = [&](int tried) {
        return is_clear &&
               2 * std::abs(static_cast<int>(best / word_count_) - word_lags) + 3 <= tried;
    };
    for (int tried = 0; tried < lags && !is_past_the_peak(tried); ++tried) {
        const int lag = word_lags + (tried % 2 == 0 ? tried / 2 : -(tried + 1) / 2);
        Complex* row = &upright[lag * count];
        vectors().multiply(rows.at(lag - word_lags), back.data(), count, row);
        vectors().multiply_conjugate(row + tail, &training_[tail], word_symbols_, fits.data());
        const Complex of_tail = vectors().extent(fits.data(), word_symbols_).sum;
        vectors().correlate_complex(words_.data(), word_count_, row + split, word_symbols_,
                                    word_count_, fits.data());
        const float clear_fit = clear_share * word_symbols_ * energy(row + split, word_symbols_);
        for (size_t word = 0; word < word_count_; ++word) {
            is_clear = is_clear || std::norm(fits[word]) > clear_fit;
            power[lag * word_count_ + word] = std::norm(fits[word] + of_tail);
            peaks[word] = std::max(peaks[word], power[lag * word_count_ + word]);
        }
        const size_t top =
            lag * word_count_ + index_of_largest(&power[lag * word_count_], word_count_);
        best = power[top] > power[best] ? top : best;
    }
    Reading reading{carrier.late, carrier.frequency, {}, 0};
    for (size_t word = best % word_count_;
         reading.words.empty() ||
         (reading.words.size() < most_words && peaks[word] >= rival_fit * power[best]);
         word = index_of_largest(peaks.data(), word_count_)) {
        reading.words.push_back(static_cast<int>(word));
        peaks[word] = -1;
    }
    reading.score = score_of(&upright[best / word_count_ * count + split], reading.words[0]);
    return reading;
}

} // namespace idspolar
