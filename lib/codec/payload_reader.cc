// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/payload_reader.h"

namespace idspolar {

PayloadReader::PayloadReader(const CodeSpec& spec)
    : shape_(spec.shape), shaped_(spec.source.has_value()), format_(spec),
      data_indices_(spec.data_indices()), message_(spec.message_bits()), rows_(spec.shape.length)
{
}

MessageFormat::Kind PayloadReader::read(const Path& path, Bytes& payload)
{
    const int sections = shape_.sections();
    path.write_rows(rows_.data());
    uint8_t* row = rows_.data();
    for (int stage = 0; stage < shape_.stages(); ++stage, row += sections) {
        if (shaped_) {
            polar_transform(row, sections);
            scramble(row, sections, path.key(stage));
        } else {
            scramble(row, sections, path.key(stage));
            polar_transform(row, sections);
        }
    }
    const uint8_t* inputs = rows_.data();
    uint8_t* message = message_.data();
    for (const int index : data_indices_) {
        *message++ = inputs[index];
    }
    return format_.unpack(message_.data(), payload);
}

} // namespace idspolar
