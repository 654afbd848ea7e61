// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <idspolar/code.h>

namespace gr::idspolar {

/// Packets of up to 1 MiB in, tagged or on the "pdus" port; frames with sync words out, one bit a
/// byte. Each packet's frames form one tagged burst.
class packet_tx : virtual public gr::block {
public:
    using sptr = std::shared_ptr<packet_tx>;
    static sptr make(const ::idspolar::Code& code, const std::string& len_tag_key = "packet_len");
    /// With so many repair frames for each data frame, such as 0.1.
    static sptr make(const ::idspolar::Code& code, const std::string& len_tag_key, double repair);

    virtual uint64_t packets_sent() const = 0;
    virtual uint64_t packets_rejected() const = 0;
};

} // namespace gr::idspolar
