// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/undo.h"
#include "blocks/queued_block.h"
#include "blocks/report.h"
#include "blocks/tagged_reader.h"

namespace gr::idspolar {

/// A block that works on whole tagged frames of any length. GNU Radio's tagged_stream_block
/// cannot: it hangs on a frame that is longer than a buffer, and stops at a lost tag.
template <class In, class Out>
class FrameBlock : public QueuedBlock<Out> {
public:
    using Frame = typename TaggedReader<In>::Frame;

    void forecast(int, gr_vector_int& required) override
    {
        // Asking for input while there is work left would cut off the last frame of a stream.
        const bool has_work = !this->output.empty() || has_pending_work() ||
                              (reader_.has_partial_frame() && this->upstream_is_done());
        std::fill(required.begin(), required.end(), has_work ? 0 : 1);
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const size_t count = inputs.empty() ? 0 : available[0];
        const uint64_t start = inputs.empty() ? 0 : this->nitems_read(0);
        tags_.clear();
        if (count > 0) {
            this->get_tags_in_range(tags_, 0, start, start + count);
        }
        const auto take_frame = [this](Frame& frame) { take(frame); };
        size_t consumed = 0;
        size_t produced = 0;
        while (true) {
            produced += this->drain(static_cast<Out*>(outputs[0]), produced, room);
            if (!this->output.empty()) {
                break;
            }
            if (make_output(false)) {
                continue;
            }
            if (consumed < count) {
                consumed += read(static_cast<const In*>(inputs[0]) + consumed, count - consumed,
                                 start + consumed, tags_);
            } else if (reader_.has_partial_frame() && this->input_ends_after(available[0])) {
                reader_.cut_short(take_frame);
            } else if (consumed + produced > 0 || !make_output(true)) {
                break;
            }
        }
        this->consume_each(static_cast<int>(consumed));
        return static_cast<int>(produced);
    }

protected:
    FrameBlock(const pmt::pmt_t& key, size_t longest) : key_(key), reader_(key, longest) {}

    virtual void take(Frame& frame) = 0;
    /// For blocks that make a frame's output later or in parts: false if there is none to make.
    virtual bool make_output(bool /*may_wait*/) { return false; }
    virtual bool has_pending_work() const { return false; }

    virtual size_t
    read(const In* items, size_t count, uint64_t start, const std::vector<tag_t>& tags)
    {
        return reader_.read(items, count, start, tags, [this](Frame& frame) { take(frame); });
    }

    /// Reads the last items that there will be.
    void read_to_the_end(const In* items, size_t count, const std::vector<tag_t>& tags)
    {
        for (size_t done = 0; done < count;) {
            done += read(items + done, count - done, done, tags);
        }
        if (reader_.has_partial_frame()) {
            reader_.cut_short([this](Frame& frame) { take(frame); });
        }
    }
    ::idspolar::Undo undoing_reads() { return ::idspolar::undoing(reader_); }

    /// Call before appending a frame of `length` items, with the tags of the one it came from.
    void begin_output(size_t length, const std::vector<tag_t>& tags, size_t input_length)
    {
        this->output.tag(key_, pmt::from_long(static_cast<long>(length)));
        this->output.carry(tags, input_length, length);
    }

    /// Counts, reports and logs a frame that is dropped.
    void reject(Counter& counter, const char* status, size_t length, const std::string& rule)
    {
        this->warn(++counter, "dropped input (", status, ", length ", length, "); ", rule);
        this->report([&] { return fault_report(status, length).done(); });
    }

private:
    pmt::pmt_t key_;
    TaggedReader<In> reader_;
    std::vector<tag_t> tags_;
};

} // namespace gr::idspolar
