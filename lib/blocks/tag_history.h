// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

#include <algorithm>
#include <deque>
#include <optional>

namespace gr::idspolar {

/// The values that one tag has had along a stream, for a block that works behind its input.
class TagHistory {
public:
    struct Entry {
        int64_t symbol_index;
        pmt::pmt_t value;
    };

    void add(int64_t symbol_index, const pmt::pmt_t& value)
    {
        // A receiver may wait indefinitely, so the history is capped. The oldest entry stays, since
        // the pending frame needs it.
        constexpr size_t most_entries = 1 << 16;
        if (entries_.size() == most_entries) {
            entries_.erase(entries_.begin() + 1);
        }
        entries_.push_back({symbol_index, value});
    }

    std::optional<Entry> latest_at(int64_t symbol_index) const
    {
        const auto later =
            std::partition_point(entries_.begin(), entries_.end(), [symbol_index](const Entry& e) {
                return e.symbol_index <= symbol_index;
            });
        return later == entries_.begin() ? std::nullopt : std::optional(*(later - 1));
    }

    /// Keeps what `latest_at` needs from `symbol_index` on.
    void forget_before(int64_t symbol_index)
    {
        while (entries_.size() > 1 && entries_[1].symbol_index <= symbol_index) {
            entries_.pop_front();
        }
    }

private:
    std::deque<Entry> entries_;
};

} // namespace gr::idspolar
