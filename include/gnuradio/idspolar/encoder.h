// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <idspolar/code.h>

namespace gr::idspolar {

/// Tagged packets of bytes in; tagged frames, one bit a byte, out.
class encoder_bb : virtual public gr::block {
public:
    using sptr = std::shared_ptr<encoder_bb>;
    static sptr make(const ::idspolar::Code& code, const std::string& len_tag_key = "packet_len");

    virtual uint64_t packets_sent() const = 0;
    virtual uint64_t packets_rejected() const = 0;
};

} // namespace gr::idspolar
