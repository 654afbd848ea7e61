// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/idspolar/decoding.h>
#include <idspolar/code.h>

namespace gr::idspolar {

/// Tagged frames of bits or soft values in; tagged packets of bytes out. Every frame gets a
/// message on the "report" port.
template <class Symbol>
class decoder : virtual public gr::block {
public:
    using sptr = std::shared_ptr<decoder>;
    /// With `pass_bad`, a failed frame gives a guess whose "frame_ok" tag is false. `llr_scale`
    /// turns soft values into LLRs; 0 estimates it from each frame.
    static sptr make(const ::idspolar::Code& code,
                     const decoding& settings = {},
                     const std::string& len_tag_key = "packet_len",
                     bool pass_bad = false,
                     float llr_scale = 0);

    virtual uint64_t frames_ok() const = 0;
    virtual uint64_t frames_failed() const = 0;
};

using decoder_bb = decoder<uint8_t>;
using decoder_fb = decoder<float>;

} // namespace gr::idspolar
