// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/encoder.h"

#include "guards/guard_bands.h"

#include <algorithm>

namespace idspolar {

Encoder::Encoder(Code code)
    : code_(std::move(code)), format_(code_.spec()),
      path_(code_.spec().shape, code_.spec().scrambler_seed),
      data_indices_(code_.spec().data_indices()), message_(code_.spec().message_bits()),
      word_(code_.spec().shape.length)
{
    const CodeSpec& spec = code_.spec();
    if (spec.source) {
        shaper_.emplace(spec.shape, *spec.source);
        biases_.resize(2 * static_cast<size_t>(spec.shape.sections()));
    }
}

void Encoder::encode(const uint8_t* payload, size_t size, Bits& frame)
{
    format_.pack(payload, size, message_.data());
    encode_message(frame);
}

void Encoder::encode_extended(const uint8_t* body, Bits& frame)
{
    format_.pack_extended(body, message_.data());
    encode_message(frame);
}

void Encoder::encode_message(Bits& frame)
{
    const CodeSpec& spec = code_.spec();
    const int sections = spec.shape.sections();
    std::fill(word_.begin(), word_.end(), 0);
    uint8_t* inputs = word_.data();
    const uint8_t* message = message_.data();
    for (const int index : data_indices_) {
        inputs[index] = *message++;
    }
    const uint8_t* is_data = spec.is_data.data();
    for (int stage = 0; stage < spec.shape.stages(); ++stage) {
        uint8_t* row = path_.row(stage);
        const uint64_t key = path_.key(stage);
        if (shaper_) {
            // Scrambling the codeword would undo the shaping, so the data is whitened instead.
            scramble(inputs, sections, key);
            shaper_->biases(path_, stage, biases_.data());
            ShapingDraw{key, is_data, inputs}.run(biases_.data(), 0, sections, row,
                                                  &biases_[sections]);
        } else {
            std::copy_n(inputs, sections, row);
            polar_transform(row, sections);
            scramble(row, sections, key);
        }
        path_.commit(stage);
        inputs += sections;
        is_data += sections;
    }
    append_frame(spec, path_, word_, frame);
}

void append_frame(const CodeSpec& spec, const Path& path, Bits& word, Bits& frame)
{
    word.resize(spec.shape.length);
    path.write_word(word.data());
    if (spec.guards) {
        insert_guard_bands(*spec.guards, word.data(), spec.shape.length, spec.shape.segment_length,
                           frame);
    } else {
        frame.insert(frame.end(), word.begin(), word.end());
    }
}

} // namespace idspolar
