// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/receiver.h"
#include "link/transmitter.h"
#include "packet/reassembler.h"
#include "support.h"

#include <doctest/doctest.h>

using namespace idspolar;
using namespace idspolar::testing;

TEST_CASE("the pattern matcher agrees with the textbook dynamic programme")
{
    Random random(2);
    const uint64_t pattern = random.word();
    PatternMatcher matcher(pattern);
    std::array<int, sync_bits + 1> column{};
    for (int i = 0; i <= sync_bits; ++i) {
        column[i] = i;
    }
    for (int bit_index = 0; bit_index < 3000; ++bit_index) {
        const bool copies = bit_index % 200 < sync_bits && random.uniform() < 0.9;
        const uint8_t bit = (copies ? pattern >> (bit_index % 200) : random.word()) & 1;
        int diagonal = 0;
        for (int i = 1; i <= sync_bits; ++i) {
            const int by_match = diagonal + static_cast<int>(((pattern >> (i - 1)) & 1) ^ bit);
            diagonal =
                std::exchange(column[i], std::min({by_match, column[i] + 1, column[i - 1] + 1}));
        }
        REQUIRE(matcher.step(bit) == column.back());
    }
}

TEST_CASE("packets cross the link whole, however the stream is cut and on any number of threads")
{
    for (const Code& code : {preset("short-moderate"), golden("guarded")}) {
        Random random(3);
        Transmitter transmitter(code, false);
        std::vector<Bytes> sent;
        Bits stream;
        for (int i = 0; i < 15; ++i) {
            sent.push_back(random_bytes(random, random.word() % 200));
            transmitter.begin_packet(sent.back().data(), sent.back().size());
            while (transmitter.has_frames()) {
                transmitter.append_next_frame(stream);
            }
        }
        const std::vector<float> soft = as_soft(transmit(stream, code.spec().channel, 4));
        for (const int threads : {1, 3}) {
            Reassembler reassembler;
            std::vector<Bytes> delivered;
            Receiver receiver(code, {}, threads, [&](const Receiver::Frame& frame) {
                if (frame.result.ok() &&
                    reassembler.add(*Fragment::read(frame.result.payload), 0)) {
                    delivered.push_back(reassembler.packet());
                }
            });
            for (size_t done = 0; done < soft.size();) {
                const size_t count = std::min<size_t>(soft.size() - done, 1 + random.word() % 500);
                receiver.push(&soft[done], count);
                receiver.decode_early();
                done += count;
            }
            receiver.finish();
            CHECK(delivered == sent);
            CHECK(reassembler.lost() == 0);
        }
    }
}

TEST_CASE("fragments of two packets that happen to line up are not joined")
{
    const Bytes first{1, 2, 3, 4};
    const Bytes second{5, 6, 7, 8};
    Reassembler reassembler;
    reassembler.add({true, false, false, 0, 0, packet_crc(first), first.data(), 2}, 0);
    CHECK_FALSE(reassembler.add({false, true, false, 2, 0, 0, &second[2], 2}, 0));
    CHECK(reassembler.lost() == 1);
}
