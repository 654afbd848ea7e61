// SPDX-License-Identifier: GPL-3.0-or-later
// The front end and the steady synchroniser, on a waveform of this file's own.
#include "band/front_end.h"
#include "dsp/signals.h"
#include "modem/pilot_search.h"
#include "modem/steady.h"
#include "signals.h"

#include <doctest/doctest.h>

#include <numeric>

using namespace idspolar;
using namespace idspolar::testing;

namespace {

constexpr Grid grid{4, 2048};
constexpr FrameSpans spans{4096, 300, 4800, 24, 192, 0};
constexpr size_t preamble_symbols = 192;
constexpr size_t words = 20;

/// A root-raised cosine with a roll-off of 0.35.
double response_at(double cycles_a_symbol)
{
    return std::cos(M_PI / 2 * std::clamp((std::abs(cycles_a_symbol) - 0.325) / 0.35, 0.0, 1.0));
}

/// BPSK frames that all have the first of some random words.
struct Waveform {
    Waveform() : training(random_signs(random, 128)), all_words(random_signs(random, words * 64))
    {
        known.points = training;
        known.points.insert(known.points.end(), all_words.begin(), all_words.begin() + 64);
        for (size_t start = 0; start < preamble_symbols; start += KnownRuns::run) {
            known.starts.push_back(start);
        }
        for (int run = 0; run < 5; ++run) {
            known.starts.push_back(known.frame_symbols() + KnownRuns::segment);
            const Samples pilots = random_signs(random, KnownRuns::run);
            known.points.insert(known.points.end(), pilots.begin(), pilots.end());
        }
        for (const Complex point : known.points) {
            known.signs.push_back(point.real());
        }
    }

    static ReceiveFilter filter()
    {
        Floats response;
        for (int bin = -691; bin <= 691; ++bin) {
            response.push_back(response_at(bin / grid.bins_per_symbol_rate()));
        }
        return ReceiveFilter(response);
    }

    FrontEnd front_end(int threads) const
    {
        const Variant variant{std::make_shared<PreambleReader>(training, all_words, words, 1),
                              filter(), std::vector<int>(words, known.frame_symbols())};
        return {grid,
                spans,
                Channeliser(grid, true),
                Detector(grid, {filter()}, filter(), false),
                PreambleFinder(grid, {variant}, false),
                threads};
    }

    Samples frame()
    {
        Samples symbols = random_signs(random, known.frame_symbols());
        for (size_t i = 0; i < known.points.size(); ++i) {
            symbols[known.starts[i / KnownRuns::run] + i % KnownRuns::run] = known.points[i];
        }
        return symbols;
    }

    /// In noise, with frames that start at these samples.
    Samples band(const Samples& symbols, const std::vector<size_t>& starts, double carrier)
    {
        Samples samples = zeros(1 << 16);
        for (const size_t start : starts) {
            for (size_t i = 0; i < symbols.size(); ++i) {
                samples[start + 4 * i] = symbols[i];
            }
        }
        samples = fft(samples);
        for (size_t bin = 0; bin < samples.size(); ++bin) {
            samples[bin] *=
                4 * response_at(4.0 * std::min(bin, samples.size() - bin) / samples.size()) /
                samples.size();
        }
        samples = inverse_fft(samples);
        mix(samples, carrier);
        const Samples hiss = noise(random, samples.size());
        std::transform(samples.begin(), samples.end(), hiss.begin(), samples.begin(),
                       [](Complex signal, Complex other) { return signal + 0.5F * other; });
        return samples;
    }

    Random random{1};
    Samples training;
    Samples all_words;
    KnownRuns known{1, {}, {}, {}};
};

std::vector<SignalBurst> bursts_in(FrontEnd front_end, const Samples& samples, size_t piece)
{
    std::vector<SignalBurst> bursts;
    for (size_t done = 0, count = 1; count > 0; done += count) {
        count = std::min(piece, samples.size() - done);
        for (FrontEnd::Step& step : front_end.push(samples.data() + done, count).steps) {
            bursts.insert(bursts.end(), step.bursts.begin(), step.bursts.end());
        }
    }
    const std::vector<SignalBurst> last = front_end.look_ahead();
    bursts.insert(bursts.end(), last.begin(), last.end());
    return bursts;
}

} // namespace

TEST_CASE("announced frames are cut out and synchronised, whatever the pieces and the threads")
{
    Waveform waveform;
    const Samples symbols = waveform.frame();
    const std::vector<size_t> starts{130, 9001, 9001 + 4 * symbols.size(),
                                     65'500 - 4 * symbols.size()};
    const Samples samples = waveform.band(symbols, starts, -0.21);
    std::vector<double> first_scores;
    for (const auto& [threads, piece] : {std::pair{1, 1 << 16}, {1, 333}, {3, 20'000}}) {
        std::vector<double> scores;
        for (const SignalBurst& burst : bursts_in(waveform.front_end(threads), samples, piece)) {
            if (!burst.preamble) {
                continue;
            }
            const Preamble& preamble = *burst.preamble;
            REQUIRE(scores.size() < starts.size());
            CHECK(std::abs(preamble.sample_index - starts[scores.size()]) < 0.5);
            CHECK(std::abs(preamble.carrier + 0.21) < 5e-4);
            CHECK(preamble.words == std::vector{0});
            scores.push_back(preamble.score);
            const Baseband band =
                burst.subbands.baseband(std::max(burst.own_start - 100, 0.0), burst.end,
                                        {{0}, {preamble.carrier}}, Waveform::filter());
            const SteadySymbols found =
                synchronise_steady(band, {preamble.sample_index, preamble.carrier, false},
                                   waveform.known, false, 0.02);
            CHECK(std::equal(symbols.begin(), symbols.end(), found.llrs.begin(), found.llrs.end(),
                             [](Complex sent, float llr) { return sent.real() * llr > 0; }));
        }
        CHECK(scores.size() == starts.size());
        first_scores = first_scores.empty() ? scores : first_scores;
        CHECK(scores == first_scores);
    }
}

TEST_CASE("pilots are found behind a jump and an inversion")
{
    Waveform waveform;
    Floats llrs(50, 0);
    const Samples symbols = waveform.frame();
    for (size_t i = 0; i < symbols.size(); ++i) {
        if (i < 500 || i >= 600) {
            llrs.push_back((i < 1100 ? 4.0F : -4.0F) * symbols[i].real());
        }
    }
    for (const FoundRun& run : find_runs(llrs.data(), llrs.size(), waveform.known, 48, false)) {
        CHECK(run.found_at == run.sent_at + (run.sent_at < 500 ? 50 : -50));
        CHECK(run.rotation == (run.sent_at < 1100 ? 0 : 2));
        CHECK(run.score == doctest::Approx(16 * (1.5 - std::log(std::cosh(1.5)))).epsilon(1e-3));
    }
}

TEST_CASE("the steady synchroniser gives numbers for noise, silence and too few samples")
{
    Waveform waveform;
    for (const Samples& samples :
         {noise(waveform.random, 5000), zeros(5000), noise(waveform.random, 7)}) {
        for (const bool is_msk : {false, true}) {
            const SteadySymbols found = synchronise_steady(
                {samples, 3, 0, 1, 1, 0}, {-40, 0.01, is_msk}, waveform.known, is_msk, 0.02);
            CHECK(std::isfinite(std::reduce(found.llrs.begin(), found.llrs.end()) +
                                std::reduce(found.carriers.begin(), found.carriers.end())));
            CHECK(found.timing.back() > found.timing.front());
        }
    }
}

TEST_CASE("the segmenter bridges a fade, and gives each frame to one piece")
{
    Segmenter segmenter(grid, spans);
    const Channeliser channeliser(grid, false);
    const Samples samples(2 * grid.hop, 1);
    std::vector<SignalBurst> pieces;
    std::vector<size_t> others;
    for (int64_t index = 0; index < 100; ++index) {
        std::vector<Detection> here;
        if (index >= 10 && index < 90 && index != 40 && index != 41) {
            here.push_back({index, -0.2, true, 1, 1});
        }
        if ((index >= 20 && index < 25) || (index >= 31 && index < 35)) {
            here.push_back({index, 0.2, true, 1, 1});
        }
        for (SignalBurst& burst : segmenter.add(channeliser.window(index, samples.data()), here)) {
            if (burst.detections[0].carrier < 0) {
                pieces.push_back(std::move(burst));
            } else {
                others.push_back(burst.detections.size());
            }
        }
    }
    CHECK(segmenter.finish().empty());
    CHECK(others == std::vector<size_t>{5, 4});
    REQUIRE(pieces.size() > 2);
    CHECK(pieces.front().own_start == -HUGE_VAL);
    CHECK(pieces.back().own_end == HUGE_VAL);
    for (size_t i = 1; i < pieces.size(); ++i) {
        CHECK(pieces[i].subbands.first_window() * grid.hop + 4 * 192 < pieces[i].own_start);
        CHECK(pieces[i].own_start == pieces[i - 1].own_end);
        CHECK(pieces[i - 1].own_end < pieces[i - 1].end - 4 * 4700);
    }
}
