// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "code/message.h"
#include "polar/shaper.h"
#include <idspolar/code.h>

namespace idspolar {

/// Payload to polar word to frame. One thread at a time.
class Encoder {
public:
    explicit Encoder(Code code);

    /// Appends frame_bits bits to `frame`. Refuses a payload that is empty or too long.
    void encode(const uint8_t* payload, size_t size, Bits& frame);
    /// The same for an extended message, whose body fills the frame.
    void encode_extended(const uint8_t* body, Bits& frame);

private:
    void encode_message(Bits& frame);

    Code code_;
    MessageFormat format_;
    std::optional<Shaper> shaper_;
    Path path_;
    std::vector<int> data_indices_;
    Bits message_;
    Bits word_;
    std::vector<double> biases_;
};

/// Appends the frame of a path whose stages are all decided. `word` is work space.
void append_frame(const CodeSpec& spec, const Path& path, Bits& word, Bits& frame);

} // namespace idspolar
