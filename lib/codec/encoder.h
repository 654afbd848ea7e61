// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "codec/message.h"
#include "codec/shaper.h"
#include <idspolar/code.h>

namespace idspolar {

/// Payload to polar word to frame. One thread at a time.
class Encoder {
public:
    explicit Encoder(Code code);

    /// Appends frame_bits bits to `frame`. Refuses a payload that is empty or too long.
    void encode(const uint8_t* payload, size_t size, Bits& frame);

    /// Appends the frame of a path whose phases are all decided.
    void write_frame(const Path& path, Bits& frame);
    /// The other way: checks such a path's CRC and gives its payload.
    bool read_payload(const Path& path, Bytes& payload);

private:
    Code code_;
    MessageFormat format_;
    std::optional<Shaper> shaper_;
    Path path_;
    std::vector<int> data_places_;
    Bits message_;
    Bits word_;
    std::vector<double> biases_;
};

} // namespace idspolar
