// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tags.h>

#include <algorithm>
#include <vector>

namespace gr::idspolar {

/// Gathers tagged frames in its own storage, so that they may be longer than any buffer. After a
/// fault it resumes at the next length tag.
template <class Item>
class TaggedReader {
public:
    struct Frame {
        std::vector<Item> items;
        std::vector<tag_t> tags;     ///< all but the length tag, with offsets into `items`
        const char* fault = nullptr; ///< "missing_tag", "bad_tag", "too_long" or "truncated"
        size_t length = 0;           ///< as the tag gave it
    };

    TaggedReader(pmt::pmt_t key, size_t longest) : key_(std::move(key)), longest_(longest) {}

    /// Reads up to the end of a frame and returns how many items that took. `tags` holds, in
    /// order, those of all `count` items, the first of which has offset `start`.
    template <class Take>
    size_t read(const Item* items,
                size_t count,
                uint64_t start,
                const std::vector<tag_t>& tags,
                const Take& take)
    {
        auto tag = std::partition_point(tags.begin(), tags.end(),
                                        [start](const tag_t& t) { return t.offset < start; });
        for (auto first = tag; first != tags.end() && first->offset == start; ++first) {
            if (is_length(*first)) {
                begin_frame(first->value, take);
            }
        }
        if (state_ == State::between_frames) {
            reject("missing_tag", 0, take);
        }

        if (state_ == State::gathering) {
            count = std::min(count, frame_.length - frame_.items.size());
        }
        for (; tag != tags.end() && tag->offset < start + count; ++tag) {
            if (is_length(*tag) && tag->offset > start) {
                count = tag->offset - start;
            } else if (!is_length(*tag) && state_ == State::gathering) {
                frame_.tags.push_back(*tag);
                frame_.tags.back().offset += frame_.items.size() - start;
            }
        }
        if (state_ == State::gathering) {
            frame_.items.insert(frame_.items.end(), items, items + count);
            while (!frame_.tags.empty() && frame_.tags.back().offset >= frame_.items.size()) {
                frame_.tags.pop_back(); // it shares an item with the next length tag
            }
            if (frame_.items.size() == frame_.length) {
                hand_over(take);
            }
        }
        return count;
    }

    bool has_partial_frame() const { return state_ == State::gathering; }

    template <class Take>
    void cut_short(const Take& take)
    {
        frame_.fault = "truncated";
        hand_over(take);
    }

private:
    enum class State : uint8_t { between_frames, gathering, skipping };

    bool is_length(const tag_t& tag) const { return pmt::eq(tag.key, key_); }

    static int64_t length_in(const pmt::pmt_t& value)
    {
        if (pmt::is_uint64(value)) {
            return static_cast<int64_t>(std::min<uint64_t>(pmt::to_uint64(value), INT64_MAX));
        }
        return pmt::is_integer(value) ? pmt::to_long(value) : -1;
    }

    template <class Take>
    void begin_frame(const pmt::pmt_t& value, const Take& take)
    {
        // Of two length tags on one item, the later counts.
        if (has_partial_frame() && !frame_.items.empty()) {
            cut_short(take);
        }
        const int64_t length = length_in(value);
        if (length < 0) {
            reject("bad_tag", 0, take);
        } else if (static_cast<size_t>(length) > longest_) {
            reject("too_long", length, take);
        } else if (length == 0) {
            frame_.length = 0;
            hand_over(take);
        } else {
            frame_.length = length;
            state_ = State::gathering;
        }
    }

    template <class Take>
    void reject(const char* fault, size_t length, const Take& take)
    {
        frame_.fault = fault;
        frame_.length = length;
        hand_over(take);
        state_ = State::skipping;
    }

    template <class Take>
    void hand_over(const Take& take)
    {
        take(frame_);
        frame_.items.clear();
        frame_.tags.clear();
        frame_.fault = nullptr;
        state_ = State::between_frames;
    }

    pmt::pmt_t key_;
    size_t longest_;
    State state_ = State::between_frames;
    Frame frame_;
};

} // namespace gr::idspolar
