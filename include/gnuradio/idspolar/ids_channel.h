// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <idspolar/channel_law.h>

namespace gr::idspolar {

/// Inserts, deletes and flips symbols: in tagged frames, or in a plain stream if the key is empty.
template <class Symbol>
class ids_channel : virtual public gr::block {
public:
    using sptr = std::shared_ptr<ids_channel>;
    static sptr make(const ::idspolar::ChannelLaw& law,
                     uint64_t seed = 0,
                     const std::string& len_tag_key = "packet_len");

    virtual ::idspolar::ChannelLaw law() const = 0;
    /// Safe while the flowgraph runs.
    virtual void set_law(const ::idspolar::ChannelLaw& law) = 0;

    virtual uint64_t symbols() const = 0;
    virtual uint64_t insertions() const = 0;
    virtual uint64_t deletions() const = 0;
    virtual uint64_t flips() const = 0;
    virtual uint64_t frames_rejected() const = 0;
};

using ids_channel_bb = ids_channel<uint8_t>;
using ids_channel_ff = ids_channel<float>;

} // namespace gr::idspolar
