// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/errors.h"
#include "blocks/output_queue.h"

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <atomic>
#include <optional>

namespace gr::idspolar {

using Counter = std::atomic<uint64_t>;

template <class Item>
io_signature::sptr stream_port(bool optional = false)
{
    return io_signature::make(optional ? 0 : 1, 1, sizeof(Item));
}

inline pmt::pmt_t length_key(const std::string& name)
{
    if (name.empty()) {
        ::idspolar::refuse("len_tag_key is empty; name the length tag, usually \"packet_len\"");
    }
    return pmt::intern(name);
}

/// What all blocks here share: queued output, tags placed by hand, and a "report" port.
template <class Out>
class QueuedBlock : virtual public gr::block {
protected:
    QueuedBlock()
    {
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(report_port_);
    }

    size_t drain(Out* out, size_t produced, size_t room)
    {
        return output.drain(out + produced, room - produced, [&](tag_t& tag) {
            tag.offset += nitems_written(0) + produced;
            add_item_tag(0, tag);
        });
    }

    /// Whether the `available` items are the last that will ever come.
    bool input_ends_after(int available) const
    {
        const buffer_reader_sptr reader = detail()->input(0);
        const gr::thread::scoped_lock lock(*reader->mutex());
        return reader->done() && (available < 0 || reader->items_available() == available);
    }
    bool upstream_is_done() const { return input_ends_after(-1); }

    bool has_subscribers(const pmt::pmt_t& port)
    {
        return !pmt::is_null(message_subscribers(port));
    }

    /// Building a report costs time, so it is built only for a listener.
    template <class Build>
    void report(const Build& build)
    {
        if (withheld_reports) {
            withheld_reports->push_back(build());
        } else if (has_subscribers(report_port_)) {
            message_port_pub(report_port_, build());
        }
    }

    /// `count` is of this kind of trouble so far.
    template <class... Parts>
    void warn(uint64_t count, const Parts&... parts)
    {
        if (::idspolar::is_worth_logging(count)) {
            log_warning(::idspolar::text_of(parts..., " (", count, " so far)"));
        }
    }

    void log_warning(const std::string& message)
    {
        d_logger->warn("{}{}", withheld_reports ? "at the stop, " : "", message);
    }

    OutputQueue<Out> output;
    /// Set while the block is stopped. A message that has been sent could not be taken back.
    std::optional<std::vector<pmt::pmt_t>> withheld_reports;

private:
    const pmt::pmt_t report_port_ = pmt::intern("report");
};

} // namespace gr::idspolar
