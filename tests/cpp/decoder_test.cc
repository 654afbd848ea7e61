// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/ordered_pool.h"
#include "codec/decoder.h"
#include "simd/targets.h"
#include "support.h"

#include <doctest/doctest.h>

#include <atomic>

using namespace idspolar;
using namespace idspolar::testing;

namespace {

std::atomic<long> allocations{0};

struct Sent {
    Bytes payload;
    Bits received;
};

Sent send(const Code& code, const ChannelLaw& law, uint64_t seed)
{
    Random random(seed);
    Sent sent{random_bytes(random, 1 + random.word() % code.payload_bytes()), {}};
    Bits frame;
    Encoder(code).encode(sent.payload.data(), sent.payload.size(), frame);
    sent.received = transmit(frame, law, seed + 1000);
    return sent;
}

/// The textbook dynamic programme.
int edit_distance(const Bits& a, const Bits& b, int slip_cost)
{
    std::vector<int> row(b.size() + 1);
    for (size_t i = 0; i <= a.size(); ++i) {
        int diagonal = row[0];
        row[0] = static_cast<int>(i) * slip_cost;
        for (size_t j = 1; j <= b.size(); ++j) {
            const int by_slip = std::min(i > 0 ? row[j] : 1 << 20, row[j - 1]) + slip_cost;
            const int by_match = i > 0 ? diagonal + (a[i - 1] ^ b[j - 1]) : by_slip;
            diagonal = std::exchange(row[j], std::min(by_slip, by_match));
        }
    }
    return row.back();
}

} // namespace

// The sanitizers call this on every allocation.
extern "C" void __sanitizer_malloc_hook(const volatile void*, size_t) // NOLINT
{
    ++allocations;
}

TEST_CASE("every kind of code decodes on every SIMD target")
{
    for (const std::string& target : simd_targets()) {
        setenv("IDSPOLAR_SIMD", target.c_str(), 1);
        for (const Code& code : {preset("short-light"), preset("short-heavy"), golden("guarded"),
                                 golden("shaped"), golden("hidden-guarded")}) {
            Decoder decoder(code, {});
            DecodeResult result;
            for (uint64_t seed = 0; seed < 3; ++seed) {
                const Sent sent = send(code, code.spec().channel, seed);
                decoder.decode(sent.received.data(), sent.received.size(), result);
                CHECK_MESSAGE(result.payload == sent.payload, target);
                const std::vector<float> soft = as_soft(sent.received);
                decoder.decode(soft.data(), soft.size(), result);
                CHECK_MESSAGE(result.payload == sent.payload, target);
            }
        }
    }
    unsetenv("IDSPOLAR_SIMD");
}

TEST_CASE("the longest list stays in bounds on frames past the code's limit")
{
    const Code code = preset("short-moderate");
    Decoder decoder(code, {256});
    DecodeResult result;
    int longest = 0;
    for (uint64_t seed = 0; seed < 6; ++seed) {
        const Sent sent = send(code, ChannelLaw::ids(0.025, 0.025, 0.025), seed);
        decoder.decode(sent.received.data(), sent.received.size(), result);
        CHECK(result.ok() == (result.payload == sent.payload));
        longest = std::max(longest, result.list_size);
    }
    CHECK(longest == 256);
}

TEST_CASE("a warm decoder does not allocate")
{
    for (const Code& code : {preset("short-moderate"), golden("guarded")}) {
        std::vector<Sent> frames(120);
        const long at_start = allocations;
        for (size_t i = 0; i < frames.size(); ++i) {
            const double errors = i < 60 ? 0.005 * static_cast<double>(1 + i % 6) : 0.012;
            frames[i] = send(code, ChannelLaw::ids(errors, errors, errors), i);
        }
        REQUIRE_MESSAGE(allocations > at_start, "build with a sanitizer, which does the counting");
        Decoder decoder(code, {});
        DecodeResult result;
        long once_warm = 0;
        for (size_t i = 0; i < frames.size(); ++i) {
            once_warm = i == 60 ? allocations.load() : once_warm;
            decoder.decode(frames[i].received.data(), frames[i].received.size(), result);
        }
        const long at_end = allocations;
        CHECK(at_end == once_warm);
    }
}

TEST_CASE("with no pruning, the aligner finds the least cost")
{
    Random random(1);
    for (uint64_t trial = 0; trial < 400; ++trial) {
        Bits sent = random_bytes(random, 1 + random.word() % 60);
        std::transform(sent.begin(), sent.end(), sent.begin(), [](uint8_t b) { return b & 1; });
        const Bits received = transmit(sent, ChannelLaw::ids(0.1, 0.1, 0.1), trial);
        const int size = static_cast<int>(received.size());
        const int slip_cost = 1 + static_cast<int>(trial % 2);
        std::vector<Edit> edits;
        Aligner(1000, slip_cost).align(sent, received, {0, 1}, {size, size + 1}, edits);
        int cost = 0;
        for (const Edit& edit : edits) {
            cost += edit.kind == EditKind::flip ? 1 : slip_cost;
        }
        CHECK(cost == edit_distance(sent, received, slip_cost));
    }
}

TEST_CASE("threads hand frames back in order")
{
    struct Job {
        Sent sent;
        DecodeResult result;
        void run(Decoder& d) { d.decode(sent.received.data(), sent.received.size(), result); }
    };
    const Code code = preset("short-moderate");
    OrderedPool<Job, Decoder> pool(3, code, DecoderOptions{});
    uint64_t submitted = 0;
    for (uint64_t collected = 0; collected < 250; ++collected) {
        while (!pool.full()) {
            pool.next().sent = send(code, code.spec().channel, submitted++);
            pool.submit();
        }
        CHECK(pool.collect().result.payload == send(code, code.spec().channel, collected).payload);
    }
}
