// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/assumed_laws.h"
#include "codec/encoder.h"
#include "codec/genie_aided.h"
#include "drift/marker_trellis.h"
#include "polar/stage_decoder.h"
#include "search/path_tree.h"
#include "simd/match_kernels.h"
#include "simd/targets.h"
#include "support.h"
#include "sync/sync_word.h"
#include "trellis/aligned_stages.h"

#include <doctest/doctest.h>

#include <cmath>
#include <set>

using namespace idspolar;
using namespace idspolar::testing;

namespace {

Bits random_bits(Random& random, size_t count)
{
    Bits bits = random_bytes(random, count);
    std::transform(bits.begin(), bits.end(), bits.begin(), [](uint8_t b) { return b & 1; });
    return bits;
}

} // namespace

TEST_CASE("a path that moves about a tree equals one built afresh")
{
    const Code code = preset("short-light");
    const Shape& shape = code.spec().shape;
    Random random(1);
    PathTree tree(code.spec(), 32);
    tree.clear();
    std::vector<Bits> rows{{}};
    for (int leaf = 0; tree.size() < 400;) {
        leaf = tree[leaf].stage == shape.stages() || random.word() % 16 == 0
                   ? static_cast<int>(random.word() % (leaf + 1)) / 2
                   : leaf;
        if (tree[leaf].stage == shape.stages()) {
            continue;
        }
        const Bits word = random_bits(random, shape.sections());
        tree.note_children(leaf);
        if (const int child = tree.add_child(leaf, word.data(), 0); child >= 0) {
            rows.push_back(rows[leaf]);
            rows.back().insert(rows.back().end(), word.begin(), word.end());
            tree.note_children(leaf);
            CHECK(tree.add_child(leaf, word.data(), 0) == -1);
            leaf = child;
        }
    }
    for (int move = 0; move < 300; ++move) {
        const auto node = static_cast<int>(random.word() % tree.size());
        Path fresh(shape, code.spec().scrambler_seed);
        for (int stage = 0; stage < tree[node].stage; ++stage) {
            std::copy_n(rows[node].begin() + ptrdiff_t{stage} * shape.sections(), shape.sections(),
                        fresh.row(stage));
            fresh.commit(stage);
        }
        const Path& moved = tree.move_to(node);
        CHECK(moved.key(tree[node].stage) == fresh.key(tree[node].stage));
        CHECK(std::equal(fresh.row(0), fresh.row(0) + rows[node].size(), moved.row(0)));
    }
}

TEST_CASE("a stage's lists find each of its words, with the gain that its LLRs give it")
{
    CodeSpec spec;
    spec.shape = {32, 1, 32};
    spec.is_data = {0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 1, 1};
    spec.is_data.resize(32);
    StageDecoder decoder(spec, 32);
    Random random(2);
    std::array<float, 16> llrs{};
    std::generate(llrs.begin(), llrs.end(), [&] { return 3 * random.uniform() - 1; });
    for (const int partitions : {1, 4}) {
        std::copy(llrs.begin(), llrs.end(), decoder.llrs());
        decoder.start(0, 7);
        std::set<Bits> found;
        for (int partition = 0; partition < partitions; ++partition) {
            for (int path = decoder.decode({32, 100, partitions, partition}) - 1; path >= 0;
                 --path) {
                const uint8_t* word = decoder.word(path);
                double gain = 11 * M_LN2;
                for (size_t i = 0; i < llrs.size(); ++i) {
                    gain -= std::log1p(std::exp(word[i] != 0 ? llrs[i] : -llrs[i]));
                }
                CHECK(std::abs(decoder.gain(path) - gain) < 0.3);
                found.emplace(word, word + llrs.size());
            }
        }
        CHECK(found.size() == 32);
    }
}

TEST_CASE("with no slips, the plain polar steps give the exact trellis's LLRs")
{
    CodeSpec spec;
    spec.shape = {256, 4, 256};
    spec.channel = ChannelLaw::ids(0, 0, 0.05);
    Random random(3);
    const Bits word = random_bits(random, 256);
    std::vector<float> ones(256);
    std::transform(word.begin(), word.end(), ones.begin(),
                   [&](uint8_t bit) { return 0.4 * bit + 0.6 * random.uniform(); });
    const Bits rows = rows_of_word(spec.shape, word.data());
    on_every_target([&](const std::string& target) {
        CAPTURE(target);
        std::vector<float> exact(256);
        REQUIRE(GenieAidedTrellis(spec, true, 1).llrs(word.data(), ones, {}, exact.data()));
        AlignedStages stages(spec.shape);
        stages.begin(ones.data(), 0.05);
        Path path(spec.shape, 0);
        for (int stage = 0, index = 0; stage < 16; ++stage) {
            std::array<float, 16> llrs{};
            stages.evaluate(path, stage, false, llrs.data());
            std::copy_n(&rows[index], 16, path.row(stage));
            path.commit(stage);
            for (const float llr : llrs) {
                CHECK(std::abs(llr - exact[index++]) < 0.2);
            }
        }
    });
}

TEST_CASE("markers find a slip, and put the bits on both sides of it back in their places")
{
    const Code code = preset("medium-light");
    on_every_target([&](const std::string& target) {
        CAPTURE(target);
        Random random(4);
        MarkerTrellis markers(code.spec());
        for (int trial = 0; trial < 6; ++trial) {
            Bits frame;
            Encoder(code).encode(random_bytes(random, 100).data(), 100, frame);
            const auto bit_index = static_cast<int>(random.word() % 4096);
            const int drift = trial % 2 == 0 ? 1 : -1;
            Observation seen;
            seen.ones.assign(frame.begin(), frame.end());
            if (drift > 0) {
                seen.ones.insert(seen.ones.begin() + bit_index, 1);
            } else {
                seen.ones.erase(seen.ones.begin() + bit_index);
            }
            seen.channel = with_floors(code.spec().channel);
            seen.segments = {{{0, {1}}, {4096 + drift, {1}}}};
            REQUIRE(markers.run(seen, {1e-3, 1e-3, 1e-3}));
            int drifts = 0;
            for (int section = 0; section < 64; ++section) {
                const Interval window = markers.drifts().windows[section];
                CHECK(window.contains(64 * section <= bit_index ? 0 : drift));
                drifts += window.size();
            }
            CHECK(drifts < 4 * 64);
            std::vector<float> placed;
            markers.realign(seen.ones, placed);
            for (int bit = 0; bit < 4096; ++bit) {
                const bool is_far = std::abs(bit - bit_index) > 200;
                REQUIRE(std::abs(placed[bit] - static_cast<float>(frame[bit])) <=
                        (is_far ? 0.2 : 1));
            }
        }
    });
}

TEST_CASE("matching in lanes equals matching one bit at a time")
{
    on_every_target([](const std::string& target) {
        CAPTURE(target);
        Random random(5);
        for (const size_t count : {1, 63, 1000, 4096}) {
            constexpr size_t room = 8 * MatchKernels::most_lanes;
            Bits bits = random_bits(random, MatchKernels::history + count + room);
            for (size_t first = 30; first + 64 < bits.size(); first += 171) {
                for (int i = 0; i < 64; ++i) {
                    bits[first + i] = ((sync_word >> (i + (i > 40 && i < 50 ? 1 : 0))) ^ first) & 1;
                }
            }
            Bytes found(count + room);
            MatchKernels::for_this_cpu().distances(&bits[MatchKernels::history], count, sync_word,
                                                   found.data());
            PatternMatcher upright(sync_word);
            PatternMatcher inverted(~sync_word);
            for (size_t i = 0; i < MatchKernels::history + count; ++i) {
                const int expected =
                    std::min(2 * upright.step(bits[i]), 2 * inverted.step(bits[i]) + 1);
                if (i >= MatchKernels::history) {
                    REQUIRE(std::min<int>(found[i - MatchKernels::history], 34) ==
                            std::min(expected, 34));
                }
            }
        }
    });
}
