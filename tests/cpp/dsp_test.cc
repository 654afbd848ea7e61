// SPDX-License-Identifier: GPL-3.0-or-later
// The modem's loops, against their definitions.
#include "dsp/fft.h"
#include "dsp/interpolation.h"
#include "dsp/signals.h"
#include "modem/training_scan.h"
#include "signals.h"
#include "support.h"

#include <doctest/doctest.h>

using namespace idspolar;
using namespace idspolar::testing;

namespace {

/// The largest difference between `count` values and what a function of their index says.
template <class Values, class Expected>
double error_of(const Values& values, size_t count, const Expected& expected)
{
    double largest = 0;
    for (size_t i = 0; i < count; ++i) {
        const double error =
            std::abs(std::complex<double>(values[i]) - std::complex<double>(expected(i)));
        largest = error <= largest ? largest : error;
    }
    return largest;
}

template <class Term>
std::complex<double> sum_of(size_t count, const Term& term)
{
    std::complex<double> sum;
    for (size_t i = 0; i < count; ++i) {
        sum += std::complex<double>(term(i));
    }
    return sum;
}

void check_sums(const VectorKernels& kernels, const Samples& a, const Samples& b, size_t count)
{
    const auto is_sum = [&](std::complex<double> found, const auto& term) {
        return std::abs(found - sum_of(count, term)) < 1e-3;
    };
    const Extent extent = kernels.extent(a.data(), count);
    CHECK(is_sum(extent.sum, [&](size_t i) { return a[i]; }));
    CHECK(is_sum(extent.energy, [&](size_t i) { return std::norm(a[i]); }));
    CHECK(extent.peak == error_of(parts_of(a.data()), 2 * count, [](size_t) { return 0; }));
    CHECK(is_sum(kernels.dot(a.data(), b.data(), count), [&](size_t i) { return a[i] * b[i]; }));
    const Moments moments = kernels.moments(a.data(), 0.5F, count);
    CHECK(is_sum(moments.real_sizes, [&](size_t i) { return std::abs(a[i].real()) / 2; }));
    CHECK(is_sum(moments.real_squares, [&](size_t i) { return std::pow(a[i].real() / 2, 2); }));
    CHECK(is_sum(moments.imag_squares, [&](size_t i) { return std::pow(a[i].imag() / 2, 2); }));
    CHECK(
        is_sum(moments.power_squares, [&](size_t i) { return std::pow(std::norm(a[i]) / 4, 2); }));
    const float* parts = parts_of(a.data());
    CHECK(kernels.largest(parts, count) == *std::max_element(parts, parts + count));
}

void check_products(const VectorKernels& kernels, const Samples& a, const Samples& b, size_t count)
{
    Samples out(count);
    const auto gives = [&](const auto& expected) { return error_of(out, count, expected) < 1e-5; };
    const float* reals = parts_of(b.data());
    const Complex factor(0.3F, -2);
    kernels.weigh(a.data(), factor, reals, 3, count, out.data());
    CHECK(gives([&](size_t i) { return (a[i] - factor) * reals[i] * 3.0F; }));
    kernels.scale(a.data(), factor, count, out.data());
    CHECK(gives([&](size_t i) { return a[i] * factor; }));
    kernels.shift(a.data(), factor, count, out.data());
    CHECK(gives([&](size_t i) { return a[i] + factor; }));
    kernels.add(a.data(), b.data(), count, out.data());
    CHECK(gives([&](size_t i) { return a[i] + b[i]; }));
    kernels.multiply(a.data(), b.data(), count, out.data());
    CHECK(gives([&](size_t i) { return a[i] * b[i]; }));
    kernels.multiply_conjugate(a.data(), b.data(), count, out.data());
    CHECK(gives([&](size_t i) { return a[i] * std::conj(b[i]); }));
    kernels.turn_back(a.data(), b.data(), count, out.data());
    CHECK(gives([&](size_t i) { return a[i] * std::polar(1.0F, -std::arg(b[i])); }));
    kernels.phasors(reals, count, out.data());
    CHECK(gives([&](size_t i) { return phasor(reals[i]); }));
    kernels.correlate_complex(a.data(), 2, b.data(), 19, count, out.data());
    CHECK(
        gives([&](size_t i) { return sum_of(19, [&](size_t k) { return b[k] * a[i + 2 * k]; }); }));
}

void check_reals(const VectorKernels& kernels, const Samples& a, const Samples& b, size_t count)
{
    Floats out(count);
    const float* values = parts_of(a.data());
    const float* taps = parts_of(b.data());
    kernels.correlate(values, taps, 19, count, out.data());
    CHECK(error_of(out, count, [&](size_t i) {
              return sum_of(19, [&](size_t k) { return taps[k] * values[i + k]; });
          }) < 1e-5);
    kernels.larger(values, taps, count, out.data());
    CHECK(error_of(out, count, [&](size_t i) { return std::max(values[i], taps[i]); }) == 0);
    kernels.soft_signs(values, 6, count, out.data());
    CHECK(error_of(out, count, [&](size_t i) { return std::tanh(6 * values[i]); }) < 2e-3);
    kernels.powers(a.data(), count, out.data());
    kernels.logs(out.data(), count, out.data());
    CHECK(error_of(out, count, [&](size_t i) { return std::log(std::norm(a[i])); }) < 1e-5);
}

} // namespace

TEST_CASE("the Fourier transform is the sum that defines it")
{
    Random random(1);
    on_every_target([&](const std::string& target) {
        CAPTURE(target);
        const FftKernel kernel = FftKernel::for_this_cpu();
        for (const size_t size : {256, 512, 1024, 3072, 16 * 18, 16 * 77, 16 * 125, 16 * 2310}) {
            CAPTURE(size);
            const Samples values = noise(random, size);
            for (const int sign : {-1, 1}) {
                Samples bins = values;
                Floats work(2 * size);
                kernel.run(Fft(size, kernel), bins.data(), sign > 0, work.data(), bins.data());
                for (size_t bin = 0; bin < size; bin += 1 + random.word() % (size / 8)) {
                    const auto expected = sum_of(size, [&](size_t i) {
                        return values[i] *
                               phasor(sign * static_cast<double>(i * bin % size) / size);
                    });
                    REQUIRE(std::abs(std::complex<double>(bins[bin]) - expected) <
                            2e-6 * std::sqrt(size));
                }
            }
        }
    });
    CHECK_THROWS(fft(Samples(16 * 17, 0)));
    CHECK_THROWS(fft(Samples(128, 0)));
}

TEST_CASE("the vector kernels do what plain loops do, at any length")
{
    Random random(2);
    on_every_target([&](const std::string& target) {
        CAPTURE(target);
        const VectorKernels kernels = VectorKernels::for_this_cpu();
        for (const size_t count : {1, 3, 15, 16, 17, 64, 101}) {
            CAPTURE(count);
            const Samples a = noise(random, count + 36);
            const Samples b = noise(random, std::max<size_t>(count, 19));
            check_sums(kernels, a, b, count);
            check_products(kernels, a, b, count);
            check_reals(kernels, a, b, count);
        }
        const Samples values = noise(random, 96);
        Floats sums(3);
        Floats peaks(3);
        Samples runs(6);
        kernels.group_powers(values.data(), 3, 32, sums.data(), peaks.data());
        kernels.run_sums(values.data(), 6, runs.data());
        const Floats power = powers(values);
        CHECK(error_of(sums, 3, [&](size_t group) {
                  return sum_of(32, [&](size_t i) { return power[32 * group + i]; });
              }) < 1e-4);
        CHECK(error_of(peaks, 3, [&](size_t group) {
                  return *std::max_element(&power[32 * group], &power[32 * group] + 32);
              }) < 1e-6);
        CHECK(error_of(runs, 6, [&](size_t run) {
                  return sum_of(16, [&](size_t i) { return values[16 * run + i]; });
              }) < 1e-5);
    });
}

TEST_CASE("an oscillator keeps its phase, and even resampling follows a tone up to the ends")
{
    const Samples tone = oscillator(0.0371, 50'000);
    CHECK(error_of(tone, tone.size(), [](size_t i) { return phasor(0.0371 * i); }) < 1e-5);
    const double step = 2.9997;
    const Samples taken = cubic(tone.data(), tone.size(), -20.25, step, 16'700);
    CHECK(error_of(&taken[8], 16'665,
                   [&](size_t i) { return phasor(0.0371 * (step * (i + 8) - 20.25)); }) < 1e-3);
    CHECK(std::abs(taken[0]) + std::abs(taken.back()) == 0);
}

TEST_CASE("the greatest nearby is found round a circle, however short that is")
{
    Random random(3);
    const Floats values = powers(noise(random, 21));
    for (const ptrdiff_t reach : {0, 1, 6, 40}) {
        const auto by_search = [&](ptrdiff_t i) {
            float largest = 0;
            for (ptrdiff_t k = i - reach; k <= i + reach; ++k) {
                largest = std::max(largest, values[wrapped(k, values.size())]);
            }
            return largest;
        };
        CHECK(error_of(largest_nearby(values, reach), values.size(), by_search) == 0);
    }
}

TEST_CASE("the scan finds training at its carrier, along one path and over four")
{
    Random random(4);
    const Samples training = random_signs(random, 128);
    const double frequency = -9 * TrainingScan::spacing / training.size();
    for (const size_t start : {0, 1700, 1793, 4000}) {
        Samples halves = noise(random, 4400);
        for (size_t i = 0; i < training.size(); ++i) {
            for (size_t path = 0; path < 4; ++path) {
                halves[start + 2 * (i + path)] +=
                    (path == 0 ? 0.9F : 0.4F) * training[i] * phasor(frequency * i + 0.3 * path);
            }
        }
        const TrainingScan scan(halves, training, 0.14);
        const auto lone = scan.along_one_path(40, 0);
        REQUIRE(lone.size() == 1);
        const auto fit = sum_of(training.size(), [&](size_t i) {
            return halves[start + 2 * i] * training[i] * phasor(-frequency * i);
        });
        CHECK(lone[0].score == doctest::Approx(std::norm(fit) / training.size()).epsilon(1e-3));
        const auto spread = scan.over_paths(4, 16, 1, 3, 20, 4);
        REQUIRE(spread.size() == 1);
        for (const TrainingScan::Peak& peak : {lone[0], spread[0]}) {
            CHECK(std::pair(peak.carrier, peak.start) == std::pair(-9, start));
        }
    }
}
