// SPDX-License-Identifier: GPL-3.0-or-later
#include "fuzz/targets.h"

#include "link/receiver.h"
#include "link/transmitter.h"
#include "packet/reassembler.h"
#include "support.h"

namespace idspolar::testing {
namespace {

/// The input is a stream of bits, in which 255 stands for a sync word. Cuts must not matter.
void frame_finder(const Bytes& input)
{
    Bits bits;
    for (const uint8_t byte : input) {
        const uint64_t word = byte == 255 ? sync_word : byte;
        for (int bit = byte == 255 ? sync_bits : 1 + byte % 8; bit-- > 0;) {
            bits.push_back((word >> bit) & 1);
        }
    }
    const ChannelLaw law = ChannelLaw::ids(0.05, 0.05, 0.05);
    std::vector<SyncHit> at_once;
    std::vector<SyncHit> bit_by_bit;
    const std::vector<float> soft = as_soft(bits);
    FrameFinder(law).scan(bits.data(), bits.size(), at_once, soft.data());
    FrameFinder finder(law);
    for (size_t i = 0; i < bits.size(); ++i) {
        finder.scan(&bits[i], 1, bit_by_bit, &soft[i]);
    }
    check_invariant(at_once.size() == bit_by_bit.size(), "the cuts changed the hits");
    for (size_t i = 0; i < at_once.size(); ++i) {
        check_invariant(at_once[i].end == bit_by_bit[i].end, "the cuts moved a hit");
        BoundaryPrior end;
        prior_after_sync(bits, static_cast<int>(at_once[i].end), end);
        prior_before_sync(bits, static_cast<int>(at_once[i].end), at_once[i].distance, end);
    }
}

void receiver(const Bytes& script)
{
    static const std::array codes{preset("short-light"), golden("guarded"), preset("radio-beacon")};
    const Code& code = codes[script.size() % 3];
    Transmitter transmitter(code, false);
    Bits stream;
    for (uint8_t number = 0; number < 3; ++number) {
        transmitter.begin_packet(&number, 1);
        transmitter.append_next_frame(stream);
    }
    const std::vector<float> soft = damage(as_soft(stream), script);
    Receiver link(code, {2}, 1, [](const Receiver::Frame& frame) {
        if (frame.result.ok()) {
            const auto fragment = Fragment::read(frame.result.payload);
            check_invariant(fragment && fragment->size == 1 &&
                                fragment->data[0] == fragment->packet_number,
                            "a wrong fragment passed");
        }
    });
    const size_t step = script.empty() ? 1000 : 200 + 8 * script.back();
    for (size_t done = 0; done < soft.size(); done += step) {
        link.push(&soft[done], std::min(step, soft.size() - done));
        link.decode_early();
    }
    link.finish();
}

/// The input is payloads, each after its length.
void reassembly(const Bytes& input)
{
    Reassembler reassembler;
    uint32_t promised_crc = 0;
    for (auto at = input.begin(); at != input.end();) {
        const auto first = at + 1;
        at = first + std::min<ptrdiff_t>(*at % 24, input.end() - first);
        const Bytes payload(first, at);
        if (const auto fragment = Fragment::read(payload)) {
            Bytes written;
            fragment->write(written);
            check_invariant(written == payload, "a fragment changed on its way through");
            promised_crc = fragment->first ? fragment->packet_crc : promised_crc;
            if (reassembler.add(*fragment, 5)) {
                check_invariant(fragment->first || packet_crc(reassembler.packet()) == promised_crc,
                                "a packet was delivered in part");
            }
        }
    }
    reassembler.abandon_packet();
}

/// The input is frames' payloads, with repair or without. Positions must never go back.
void fragment_stream(const Bytes& input)
{
    constexpr size_t size = 20;
    uint64_t position = 0;
    FragmentStream stream(
        size, 100,
        [&](const PlacedFragment& placed) {
            check_invariant(placed.placement.position == position + placed.placement.missing_bytes,
                            "bytes went missing unsaid");
            position = placed.placement.position + placed.fragment.size;
        },
        [](LossAmbiguity, const std::string&) {});
    for (size_t at = 0; at + size < input.size(); at += size + 1) {
        const auto first = input.begin() + static_cast<ptrdiff_t>(at) + 1;
        const bool is_extended = (input[at] & 1) != 0;
        const Bytes payload(first, first + (is_extended ? size : input[at] / 8 % (size + 1)));
        if ((input[at] & 2) != 0) {
            stream.add_failed_frame(static_cast<int64_t>(at) * 10);
        }
        stream.expects(payload, is_extended);
        FragmentStream::promises_more(payload, is_extended);
        stream.add(payload, is_extended, static_cast<int64_t>(at) * 10, input[at] / 64 * 100);
        check_invariant(stream.packets_missed() < uint64_t{1} << 40,
                        "more was taken back than was counted");
    }
    stream.finish();
}

/// The input picks among the frames of two senders with repair, whose fragments say whose they are.
/// Whatever is lost, repeated or mixed, nothing may come out that was not sent.
void repair(const Bytes& script)
{
    constexpr size_t size = 20;
    static const auto senders = [] {
        std::array<std::vector<Bytes>, 2> bodies;
        for (uint8_t sender = 0; sender < 2; ++sender) {
            RepairEncoder encoder(size, 0.4);
            for (int number = 0; number < 250; ++number) {
                const auto byte = static_cast<uint8_t>(number);
                bodies[sender].push_back(
                    encoder.add({sender, byte, static_cast<uint8_t>(random_word(sender, byte))}));
                for (size_t left = (number < 40 && number % 7 == 0) || number == 249
                                       ? encoder.close_block()
                                       : 0;
                     left > 0; --left) {
                    bodies[sender].push_back(encoder.next_repair());
                }
            }
        }
        return bodies;
    }();
    RepairDecoder decoder(1, [](const Bytes& fragment, int64_t) {
        check_invariant(
            fragment.empty() ||
                (fragment.size() == 3 && fragment[0] < 2 &&
                 fragment[2] == static_cast<uint8_t>(random_word(fragment[0], fragment[1]))),
            "a wrong fragment was rebuilt");
    });
    size_t next = 0;
    size_t sender = 0;
    for (const uint8_t step : script) {
        sender ^= step >= 240 ? 1 : 0;
        next += step % 4 + (step == 0 ? senders[0].size() - 3 : 0);
        for (int run = 0; run < 1 + step / 4 % 16; ++run) {
            const Bytes& body = senders[sender][next++ % senders[sender].size()];
            const Trailer trailer = *Trailer::read(body);
            if (!decoder.continues_block(body, trailer)) {
                decoder.close_block();
            }
            decoder.add(body, trailer, 0);
        }
    }
    decoder.close_block();
}

} // namespace

FuzzTargets link_targets()
{
    return {{"frame_finder", frame_finder},
            {"receiver", receiver},
            {"reassembly", reassembly},
            {"fragment_stream", fragment_stream},
            {"repair", repair}};
}

} // namespace idspolar::testing
