// SPDX-License-Identifier: GPL-3.0-or-later
#include "code/shortening.h"
#include "link/frame_search.h"
#include "polar/transform.h"
#include "simd/targets.h"
#include "support.h"

#include <doctest/doctest.h>
#include <nlohmann/json.hpp>

#include <fstream>

using namespace idspolar;
using namespace idspolar::testing;

namespace {

nlohmann::json read_json(const std::string& path)
{
    return nlohmann::json::parse(std::ifstream(SOURCE_FOLDER "/python/idspolar/" + path));
}

/// The modes' code of rate 1/2 with this length.
Code mode_code(int bits)
{
    const auto formats = read_json("_codec/frame_formats.json")["formats"];
    const auto entry = *std::find_if(formats.begin(), formats.end(), [&](const auto& each) {
        return each["rate"] == "1/2" && each["bits"] == bits;
    });
    const int stages = entry["section_length"];
    const int sections = bits / stages;
    const int mother = Shape{sections, 0, sections}.mother_sections();
    const std::string digits = entry["data_mask"];
    std::vector<int> nibbles(stages * mother / 4);
    for (int i = 0; i < bits; ++i) {
        const int bit = (std::stoi(digits.substr(i / 4, 1), nullptr, 16) >> (3 - i % 4)) & 1;
        const int index = i / sections * mother + i % sections;
        nibbles[index / 4] |= bit << (3 - index % 4);
    }
    std::string mask;
    for (const int nibble : nibbles) {
        mask += "0123456789abcdef"[nibble];
    }
    auto file = read_json("_presets/radio-beacon.json");
    file.update({{"length", stages * mother},
                 {"section_length", stages},
                 {"payload_bytes", entry["capacity"]},
                 {"data_mask", mask}});
    std::string claimed;
    file["fingerprint"] = parse_code_file(file.dump(), claimed).fingerprint();
    return shortened_code(file.dump(), sections);
}

DecodeResult decode(const Code& code, int bits_per_symbol, const Bits& received)
{
    Decoder decoder(code, {32, 0, 0, bits_per_symbol, true});
    FrameSearch search;
    search.soft = as_soft(received);
    search.frame_bits = code.frame_bits();
    search.forecast = ChannelLearner(code, bits_per_symbol).forecast();
    search.start = {0, {1}};
    search.end = {static_cast<int>(received.size()), {1}};
    FrameBudget budget = decoder.budget();
    search.run(decoder, budget);
    return search.result;
}

} // namespace

TEST_CASE("the transform of any length equals its matrix")
{
    Random random(1);
    for (int count = 1; count <= 256; ++count) {
        Bits bits(count);
        Bits expected(count);
        for (int row = 0; row < count; ++row) {
            bits[row] = random.word() & 1;
            for (int column = 0; column <= row; ++column) {
                expected[column] ^= (row & column) == column ? bits[row] : 0;
            }
        }
        polar_transform(bits.data(), count);
        CHECK_MESSAGE(bits == expected, count);
    }
}

TEST_CASE("shortened codes decode through every kind of pass, on every SIMD target")
{
    for (const int bits : {208, 288, 480, 1152, 2304}) {
        const Code code = mode_code(bits);
        Random random(bits);
        const Bytes payload = random_bytes(random, code.payload_bytes());
        Bits frame;
        Encoder(code).encode(payload.data(), payload.size(), frame);
        Bits inverted = frame;
        std::for_each(inverted.begin(), inverted.end(), [](uint8_t& bit) { bit ^= 1; });
        for (const std::string& target : simd_targets()) {
            setenv("IDSPOLAR_SIMD", target.c_str(), 1);
            for (const int bits_per_symbol : {1, 2}) {
                INFO(bits, " bits, ", bits_per_symbol, " a symbol, on ", target);
                Bits slipped = frame;
                slipped.erase(slipped.end() - 40, slipped.end() - 40 + bits_per_symbol);
                for (const Bits& received : {frame, slipped, inverted}) {
                    CHECK(decode(code, bits_per_symbol, received).payload == payload);
                }
                Bits ruined = transmit(frame, ChannelLaw::ids(0, 0, 0.15), bits);
                ruined.resize(bits - 60);
                CHECK(!decode(code, bits_per_symbol, ruined).ok());
            }
        }
    }
    unsetenv("IDSPOLAR_SIMD");
}
