// SPDX-License-Identifier: GPL-3.0-or-later
// A stopped flowgraph moves no more items or messages, and its blocks stop in any order. This is
// how a receiver's last packets still reach the file sink.
#pragma once

#include <gnuradio/block.h>

#include <condition_variable>
#include <mutex>

namespace gr::idspolar {

/// Items as bytes, with tags whose offsets count from the first item.
struct TaggedItems {
    std::vector<uint8_t> bytes;
    std::vector<tag_t> tags;
};

/// What waits at a block's input.
TaggedItems unread_input(gr::block& block);

class Handover {
public:
    /// The one that sinks behind `receiver` will find.
    static std::shared_ptr<Handover> make(const gr::basic_block& receiver);
    /// That of the nearest receiver up the stream, or null.
    static std::shared_ptr<Handover> before(gr::block& sink);

    /// Call as the receiver starts.
    void open();
    /// Call as it stops, with the output and the reports that it has not passed on. Returns a
    /// warning for its log, or nothing.
    std::string close(TaggedItems items, std::vector<pmt::pmt_t> reports);

    struct Rest {
        TaggedItems unread; ///< taken out of the sink's buffer
        /// The receiver takes these two back if it starts again.
        TaggedItems held;
        std::vector<pmt::pmt_t> reports;
        bool is_stranded = false; ///< some items lie before a block between the two
    };
    /// Call as `sink` stops. It waits until its receiver has stopped too.
    static Rest take_rest(gr::block& sink);

private:
    std::mutex mutex_;
    std::condition_variable closed_;
    bool is_open_ = false;
    TaggedItems items_;
    std::vector<pmt::pmt_t> reports_;
};

} // namespace gr::idspolar
