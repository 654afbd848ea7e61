// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/deadline.h"
#include "base/limits.h"
#include "blocks/frame_block.h"

#include <deque>
#include <thread>

namespace gr::idspolar {

/// Queues packets, tagged or as PDUs, and gives a tagged burst for each. It also decides when the
/// repair frames that are owed go out, as a burst of their own.
template <class Out>
class SendingBlock : public FrameBlock<uint8_t, Out> {
public:
    using Frame = typename FrameBlock<uint8_t, Out>::Frame;

protected:
    /// A PDU's metadata with the `metadata_keys` become its packet's tags.
    SendingBlock(const std::string& key, std::vector<pmt::pmt_t> metadata_keys)
        : FrameBlock<uint8_t, Out>(length_key(key), longest_packet),
          metadata_keys_(std::move(metadata_keys))
    {
        const pmt::pmt_t port = pmt::intern("pdus");
        this->message_port_register_in(port);
        this->set_msg_handler(port, [this](const pmt::pmt_t& pdu) { take_pdu(pdu); });
    }

    /// These two return the burst's items, and may change its tags.
    virtual size_t begin_packet(const std::vector<uint8_t>& packet, std::vector<tag_t>& tags) = 0;
    virtual size_t begin_repair(std::vector<tag_t>& tags) = 0;
    virtual void append_next_part(std::vector<Out>& items) = 0;
    virtual bool owes_repair() const = 0;

    void take(Frame& packet) override
    {
        if (packet.fault != nullptr) {
            this->reject(rejected, packet.fault, packet.length,
                         "give tagged packets or PDUs of up to 1 MiB of bytes");
        } else if (waiting_bytes_ > most_waiting_bytes) {
            this->reject(rejected, "queue_full", packet.length,
                         "64 MiB of PDUs are waiting already, so send them more slowly");
        } else {
            waiting_bytes_ += packet.length + bytes_to_hold_a_packet;
            waiting_.push_back(packet);
        }
    }

    bool has_pending_work() const override
    {
        return items_left_ > 0 || !waiting_.empty() || owes_repair();
    }

    bool make_output(bool may_wait) override
    {
        if (items_left_ == 0 && !waiting_.empty()) {
            begin_next_packet();
        } else if (items_left_ == 0) {
            if (!may_wait || !owes_repair() || !is_time_for_repair()) {
                return false;
            }
            const size_t items = begin_repair(burst_marks_);
            begin_burst(items, burst_marks_);
        }
        append_part();
        count_idle_time();
        idle_ = owes_repair() ? idle_ : Clock::duration{};
        return true;
    }

    bool has_stream() const { return this->detail()->ninputs() > 0; }
    /// Call it when all input has been read.
    bool has_ended() { return has_stream() ? this->input_ends_after(0) : this->finished(); }

    Counter sent{0};
    Counter rejected{0};

private:
    using Clock = ::idspolar::Clock;

    static constexpr size_t longest_packet = ::idspolar::limits::max_packet_bytes;
    // Messages have no back pressure, so a fast sender would otherwise fill all memory.
    static constexpr size_t most_waiting_bytes = 64 * longest_packet;
    static constexpr size_t bytes_to_hold_a_packet = 128;
    static constexpr std::chrono::milliseconds longest_idle{200};

    void take_pdu(const pmt::pmt_t& pdu)
    {
        Frame packet;
        if (!pmt::is_pair(pdu) || !pmt::is_u8vector(pmt::cdr(pdu))) {
            packet.fault = "bad_pdu";
        } else if (packet.length = pmt::length(pmt::cdr(pdu)); packet.length > longest_packet) {
            packet.fault = "too_long";
        } else {
            packet.items = pmt::u8vector_elements(pmt::cdr(pdu));
            carry_metadata(pmt::car(pdu), packet);
        }
        take(packet);
    }

    void carry_metadata(const pmt::pmt_t& metadata, Frame& packet) const
    {
        for (const pmt::pmt_t& key : metadata_keys_) {
            if (pmt::is_dict(metadata) && pmt::dict_has_key(metadata, key)) {
                tag_t& tag = packet.tags.emplace_back();
                tag.key = key;
                tag.value = pmt::dict_ref(metadata, key, pmt::PMT_NIL);
            }
        }
    }

    void count_idle_time()
    {
        idle_ += idle_since_ ? Clock::now() - *idle_since_ : Clock::duration{};
        idle_since_.reset();
    }

    /// Repair frames are sent once the input has ended, or the total idle time passes
    /// `longest_idle`.
    bool is_time_for_repair()
    {
        count_idle_time();
        idle_since_ = Clock::now();
        if (idle_ > longest_idle || has_ended()) {
            return true;
        }
        if (has_stream()) { // without one, the scheduler does the waiting
            std::this_thread::sleep_for(std::chrono::microseconds(500));
        }
        return false;
    }

    /// A burst's tags, such as its start time, belong on its first item. A radio ends it at tx_eob.
    void begin_burst(size_t items, const std::vector<tag_t>& tags)
    {
        this->begin_output(items, {}, 1);
        end_tags_.clear();
        for (tag_t tag : tags) {
            tag.offset = 0;
            if (pmt::eq(tag.key, end_key_)) {
                end_tags_.push_back(tag);
            } else {
                this->output.carry({tag}, 1, items);
            }
        }
        items_left_ = items;
    }

    void begin_next_packet()
    {
        Frame& packet = waiting_.front();
        burst_marks_.clear();
        std::copy_if(packet.tags.begin(), packet.tags.end(), std::back_inserter(burst_marks_),
                     [this](const tag_t& tag) {
                         return pmt::eq(tag.key, start_key_) || pmt::eq(tag.key, end_key_);
                     });
        const size_t items = begin_packet(packet.items, packet.tags);
        begin_burst(items, packet.tags);
        waiting_bytes_ -= packet.length + bytes_to_hold_a_packet;
        waiting_.pop_front();
        ++sent;
    }

    void append_part()
    {
        const size_t before = this->output.items().size();
        append_next_part(this->output.items());
        items_left_ -= this->output.items().size() - before;
        if (items_left_ == 0) {
            this->output.tag_last_item(end_tags_);
        }
    }

    const pmt::pmt_t start_key_ = pmt::intern("tx_sob");
    const pmt::pmt_t end_key_ = pmt::intern("tx_eob");
    std::vector<pmt::pmt_t> metadata_keys_;
    /// The last packet's, which a burst of repair frames needs too.
    std::vector<tag_t> burst_marks_;
    std::vector<tag_t> end_tags_;
    size_t items_left_ = 0;
    std::deque<Frame> waiting_;
    size_t waiting_bytes_ = 0;
    Clock::duration idle_{};
    std::optional<Clock::time_point> idle_since_;
};

} // namespace gr::idspolar
