// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/encoder.h"

#include "codec/guard_bands.h"

#include <algorithm>

namespace idspolar {

Encoder::Encoder(Code code)
    : code_(std::move(code)), format_(code_.spec()),
      path_(code_.spec().shape, code_.spec().scrambler_seed), message_(code_.spec().message_bits()),
      word_(code_.spec().shape.length)
{
    const CodeSpec& spec = code_.spec();
    for (int place = 0; place < spec.shape.length; ++place) {
        if (spec.is_data[place] != 0) {
            data_places_.push_back(place);
        }
    }
    if (spec.source) {
        shaper_.emplace(spec.shape, *spec.source);
        biases_.resize(2 * static_cast<size_t>(spec.shape.sections()));
    }
}

void Encoder::encode(const uint8_t* payload, size_t size, Bits& frame)
{
    const CodeSpec& spec = code_.spec();
    const int sections = spec.shape.sections();
    format_.pack(payload, size, message_.data());
    std::fill(word_.begin(), word_.end(), 0);
    uint8_t* inputs = word_.data();
    const uint8_t* message = message_.data();
    for (const int place : data_places_) {
        inputs[place] = *message++;
    }
    const uint8_t* is_data = spec.is_data.data();
    for (int phase = 0; phase < spec.shape.phases(); ++phase) {
        uint8_t* row = path_.row(phase);
        const uint64_t key = path_.key(phase);
        if (shaper_) {
            // Scrambling the codeword would undo the shaping, so the data is whitened instead.
            scramble(inputs, sections, key);
            shaper_->biases(path_, phase, biases_.data());
            ShapingDraw{key, is_data, inputs}.run(biases_.data(), 0, sections, row,
                                                  &biases_[sections]);
        } else {
            std::copy_n(inputs, sections, row);
            polar_transform(row, sections);
            scramble(row, sections, key);
        }
        path_.commit(phase);
        inputs += sections;
        is_data += sections;
    }
    write_frame(path_, frame);
}

void Encoder::write_frame(const Path& path, Bits& frame)
{
    const CodeSpec& spec = code_.spec();
    path.write_word(word_.data());
    if (spec.guards) {
        insert_guard_bands(*spec.guards, word_.data(), spec.shape.length, spec.shape.segment_length,
                           frame);
    } else {
        frame.insert(frame.end(), word_.begin(), word_.end());
    }
}

bool Encoder::read_payload(const Path& path, Bytes& payload)
{
    const Shape& shape = code_.spec().shape;
    const int sections = shape.sections();
    path.write_rows(word_.data());
    uint8_t* row = word_.data();
    for (int phase = 0; phase < shape.phases(); ++phase, row += sections) {
        if (shaper_) {
            polar_transform(row, sections);
            scramble(row, sections, path.key(phase));
        } else {
            scramble(row, sections, path.key(phase));
            polar_transform(row, sections);
        }
    }
    const uint8_t* inputs = word_.data();
    uint8_t* message = message_.data();
    for (const int place : data_places_) {
        *message++ = inputs[place];
    }
    return format_.unpack(message_.data(), payload);
}

} // namespace idspolar
