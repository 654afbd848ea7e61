// SPDX-License-Identifier: GPL-3.0-or-later
#include "fuzz/targets.h"

#include "codec/decoder.h"
#include "support.h"

#include <numeric>
#include <stdexcept>

namespace idspolar::testing {
namespace {

/// A source that all but forbids a bit can make a clean word less likely than a damaged one.
bool forbids_a_bit(const SourceLaw& source)
{
    for (auto row = source.kernel.begin(); row != source.kernel.end(); row += source.states) {
        if (std::accumulate(row, row + source.states, 0.0) < 0.02) {
            return true;
        }
    }
    return false;
}

/// The payload of a frame with no errors. What a file tells the receiver alone may be anything, so
/// the channel and the pads are replaced by the true ones.
Bytes decode_clean(CodeSpec spec, const Bits& frame)
{
    spec.channel = ChannelLaw::ids(0, 0, 0);
    if (spec.guards) {
        spec.guards->left_pad = spec.guards->right_pad = {{1.0}, 0};
    }
    WordDecoder decoder(spec, 2);
    FrameBudget budget(spec.crc_bits, 2, 0);
    decoder.budget = &budget;
    std::vector<Interval> blocks;
    const int size = spec.shape.segment_length;
    auto next = frame.begin();
    for (int block = 0; block < spec.shape.segments(); ++block) {
        if (block > 0) {
            next += ptrdiff_t{2} * (spec.guards->zeros + spec.guards->half_ones_after(block - 1));
        }
        decoder.hard.insert(decoder.hard.end(), next, next + size);
        blocks.push_back({block * size, (block + 1) * size});
        next += size;
    }
    decoder.ones.assign(decoder.hard.begin(), decoder.hard.end());
    decoder.channel = spec.channel;
    DecodeResult result;
    result.reset(decoder.hard.size(), spec.payload_bytes);
    if (spec.guards) {
        decoder.decode_blocks(blocks, result);
    } else {
        decoder.decode(Passes::fast, nullptr, result);
    }
    return result.ok() ? result.payload : Bytes{};
}

/// A file that loads must give a code that encodes, whose clean frame decodes, and a decoder that
/// is never wrong.
void code_file(const Bytes& input)
{
    std::string text(input.begin(), input.end());
    std::optional<Code> code;
    try {
        // The fingerprint is corrected, or nearly every change would stop there.
        std::string claimed;
        const std::string fingerprint = parse_code_file(text, claimed).fingerprint();
        if (const size_t bit_index = text.find('"' + claimed + '"');
            bit_index != std::string::npos) {
            text.replace(bit_index + 1, claimed.size(), fingerprint);
        }
        code = Code::from_json(text);
    } catch (const std::invalid_argument&) {
        return;
    }
    const Bytes payload{42};
    Bits frame;
    Encoder(*code).encode(payload.data(), payload.size(), frame);
    check_invariant(frame.size() == static_cast<size_t>(code->frame_bits()),
                    "a frame has another length");
    DecodeResult result;
    Decoder(*code, {2}).decode(frame.data(), frame.size(), result);
    check_invariant(!result.ok() || result.payload == payload || code->spec().crc_bits < 32 ||
                        code->spec().crc_polynomial % 2 == 0,
                    "a wrong payload passed");
    const CodeSpec& spec = code->spec();
    check_invariant((spec.source && forbids_a_bit(*spec.source)) ||
                        decode_clean(spec, frame) == payload,
                    "a clean frame did not decode");
}

Bits hard_bits(const std::vector<float>& soft)
{
    Bits bits(soft.size());
    std::transform(soft.begin(), soft.end(), bits.begin(), [](float v) { return hard_bit(v); });
    return bits;
}

void parser(const Bytes& script)
{
    static const Code code = golden("guarded");
    const Bytes payload{1, 2, 3};
    Bits frame;
    Encoder(code).encode(payload.data(), payload.size(), frame);
    const Bits bits = hard_bits(damage(as_soft(frame), script));
    FrameEnds ends;
    ends.start.set_uniform({-5, 30});
    ends.end.set_uniform({0, static_cast<int>(bits.size()) + 1});
    Observation seen;
    const bool in_stream = script.size() % 2 == 1;
    if (Parser(code.spec())
            .parse(bits, {bits.begin(), bits.end()}, in_stream ? &ends : nullptr, script.size(),
                   seen)) {
        for (size_t i = 1; i < seen.segments.size(); ++i) {
            check_invariant(seen.segments[i - 1].end.last() <= seen.segments[i].start.first &&
                                seen.segments[i].start.last() <= static_cast<int>(seen.ones.size()),
                            "segments overlap or leave the frame");
        }
    }
}

/// A damaged frame goes through the burst passes. What they report must lie in the frame.
void bursts(const Bytes& script)
{
    static const Code code = preset("radio-beacon");
    static Decoder decoder(code, {4});
    const Bytes payload{1, 2, 3};
    Bits frame;
    Encoder(code).encode(payload.data(), payload.size(), frame);
    const std::vector<float> soft = damage(as_soft(frame), script);
    DecodeResult result;
    decoder.decode(soft.data(), soft.size(), result);
    check_invariant(!result.ok() || result.payload == payload, "a wrong payload passed");
    for (const Burst& burst : result.bursts) {
        check_invariant(burst.bit_index >= 0 && burst.bit_index < code.frame_bits() &&
                            burst.length >= 0,
                        "a burst lies outside the frame");
    }
}

} // namespace

FuzzTargets codec_targets()
{
    return {{"code_file", code_file}, {"parser", parser}, {"bursts", bursts}};
}

} // namespace idspolar::testing
