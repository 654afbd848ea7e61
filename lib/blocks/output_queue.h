// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tags.h>

#include <algorithm>
#include <vector>

namespace gr::idspolar {

/// Output that waits for room in the scheduler's buffer, with its tags.
template <class Item>
class OutputQueue {
public:
    /// Append to this.
    std::vector<Item>& items() { return items_; }
    bool empty() const { return drained_ == items_.size() && tags_.empty(); }

    std::vector<Item> waiting_items() const { return {items_.begin() + drained_, items_.end()}; }
    /// Their offsets count from the first of those.
    std::vector<tag_t> waiting_tags() const
    {
        std::vector<tag_t> tags = tags_;
        for (tag_t& waiting : tags) {
            waiting.offset -= drained_;
        }
        return tags;
    }

    /// Tags the item that will be appended `ahead` places from now.
    void tag(const pmt::pmt_t& key, const pmt::pmt_t& value, size_t ahead = 0)
    {
        tag_t made;
        made.key = key;
        made.value = value;
        made.offset = items_.size() + ahead;
        tags_.push_back(made);
    }

    void tag_last_item(const std::vector<tag_t>& tags)
    {
        for (const tag_t& added : tags) {
            tags_.push_back(added);
            tags_.back().offset = items_.size() - 1;
        }
    }

    /// Moves the tags of `from` items to the same relative places among the next `to` items.
    void carry(const std::vector<tag_t>& tags, size_t from, size_t to)
    {
        for (const tag_t& carried : tags) {
            const bool on_last = carried.offset > 0 && carried.offset + 1 == from;
            tags_.push_back(carried);
            tags_.back().offset =
                items_.size() + (on_last && to > 0 ? to - 1 : carried.offset * to / from);
        }
    }

    /// `add` gets each tag that is due, with its offset counted from `out`.
    template <class AddTag>
    size_t drain(Item* out, size_t room, const AddTag& add)
    {
        const size_t count = std::min(room, items_.size() - drained_);
        std::copy_n(items_.begin() + drained_, count, out);
        const bool all = drained_ + count == items_.size();
        const auto is_due = [&](const tag_t& t) { return all || t.offset < drained_ + count; };
        for (const tag_t& waiting : tags_) {
            if (is_due(waiting)) {
                tag_t due = waiting;
                due.offset -= drained_;
                add(due);
            }
        }
        tags_.erase(std::remove_if(tags_.begin(), tags_.end(), is_due), tags_.end());
        drained_ = all ? 0 : drained_ + count;
        if (all) {
            items_.clear();
        }
        return count;
    }

private:
    std::vector<Item> items_;
    std::vector<tag_t> tags_;
    size_t drained_ = 0;
};

} // namespace gr::idspolar
