// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/deadline.h"
#include "base/limits.h"
#include "blocks/frame_block.h"
#include "link/transmitter.h"
#include <gnuradio/idspolar/packet_tx.h>

#include <deque>
#include <thread>

namespace gr::idspolar {
namespace {

using ::idspolar::Clock;
using ::idspolar::limits::max_packet_bytes;

// Messages have no back pressure, so a fast sender would otherwise fill all memory.
constexpr size_t most_waiting_bytes = 64 * size_t{max_packet_bytes};
constexpr size_t bytes_to_hold_a_packet = 128;
constexpr std::chrono::milliseconds longest_idle{200};

class PacketTxBlock : public packet_tx, public FrameBlock<uint8_t, uint8_t> {
public:
    PacketTxBlock(const ::idspolar::Code& code, const std::string& key, double repair)
        : gr::block("idspolar_packet_tx", stream_port<uint8_t>(true), stream_port<uint8_t>()),
          FrameBlock(length_key(key), max_packet_bytes), transmitter_(code, false, repair)
    {
        const pmt::pmt_t port = pmt::intern("pdus");
        message_port_register_in(port);
        set_msg_handler(port, [this](const pmt::pmt_t& pdu) { take_pdu(pdu); });
    }

    uint64_t packets_sent() const override { return sent_; }
    uint64_t packets_rejected() const override { return rejected_; }

private:
    void take_pdu(const pmt::pmt_t& pdu)
    {
        Frame packet;
        if (!pmt::is_pair(pdu) || !pmt::is_u8vector(pmt::cdr(pdu))) {
            packet.fault = "bad_pdu";
        } else if (packet.length = pmt::length(pmt::cdr(pdu)); packet.length > max_packet_bytes) {
            packet.fault = "too_long";
        } else {
            packet.items = pmt::u8vector_elements(pmt::cdr(pdu));
            carry_start_time(pmt::car(pdu), packet);
        }
        take(packet);
    }

    static void carry_start_time(const pmt::pmt_t& metadata, Frame& packet)
    {
        tag_t tag;
        tag.key = pmt::intern("tx_time");
        if (pmt::is_dict(metadata) && pmt::dict_has_key(metadata, tag.key)) {
            tag.value = pmt::dict_ref(metadata, tag.key, pmt::PMT_NIL);
            packet.tags.push_back(tag);
        }
    }

    void take(Frame& packet) override
    {
        if (packet.fault != nullptr) {
            reject(rejected_, packet.fault, packet.length,
                   "give tagged packets or PDUs of up to 1 MiB of bytes");
        } else if (waiting_bytes_ > most_waiting_bytes) {
            reject(rejected_, "queue_full", packet.length,
                   "64 MiB of PDUs are waiting already, so send them more slowly");
        } else {
            waiting_bytes_ += packet.length + bytes_to_hold_a_packet;
            waiting_.push_back(packet);
        }
    }

    bool has_pending_work() const override
    {
        return transmitter_.has_frames() || !waiting_.empty() || transmitter_.owes_repair();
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
        const bool has_stream = detail()->ninputs() > 0;
        if (idle_ > longest_idle || (has_stream ? input_ends_after(0) : finished())) {
            return true;
        }
        if (has_stream) { // without one, the scheduler does the waiting
            std::this_thread::sleep_for(std::chrono::microseconds(500));
        }
        return false;
    }

    /// A burst's tags, such as its start time, belong on its first bit. A radio ends it at tx_eob.
    void begin_burst(size_t bits, const std::vector<tag_t>& tags)
    {
        begin_output(bits, {}, 1);
        end_tags_.clear();
        for (tag_t tag : tags) {
            tag.offset = 0;
            if (pmt::eq(tag.key, end_key_)) {
                end_tags_.push_back(tag);
            } else {
                output.carry({tag}, 1, bits);
            }
        }
        bits_left_ = bits;
    }

    void append_frame()
    {
        const size_t before = output.items().size();
        transmitter_.append_next_frame(output.items());
        bits_left_ -= output.items().size() - before;
        if (bits_left_ == 0) {
            output.tag_last_item(end_tags_);
        }
    }

    bool make_output(bool may_wait) override
    {
        if (!transmitter_.has_frames() && waiting_.empty()) {
            if (!may_wait || !transmitter_.owes_repair() || !is_time_for_repair()) {
                return false;
            }
            begin_burst(transmitter_.begin_repair(), burst_marks_);
        }
        if (!transmitter_.has_frames()) {
            Frame& packet = waiting_.front();
            burst_marks_.clear();
            std::copy_if(packet.tags.begin(), packet.tags.end(), std::back_inserter(burst_marks_),
                         [this](const tag_t& tag) {
                             return pmt::eq(tag.key, start_key_) || pmt::eq(tag.key, end_key_);
                         });
            begin_burst(transmitter_.begin_packet(packet.items.data(), packet.length), packet.tags);
            waiting_bytes_ -= packet.length + bytes_to_hold_a_packet;
            waiting_.pop_front();
            ++sent_;
        }
        append_frame();
        count_idle_time();
        idle_ = transmitter_.owes_repair() ? idle_ : Clock::duration{};
        return true;
    }

    const pmt::pmt_t start_key_ = pmt::intern("tx_sob");
    const pmt::pmt_t end_key_ = pmt::intern("tx_eob");
    ::idspolar::Transmitter transmitter_;
    std::vector<tag_t>
        burst_marks_; ///< the last packet's, which a burst of repair frames needs too
    std::vector<tag_t> end_tags_;
    size_t bits_left_ = 0;
    std::deque<Frame> waiting_;
    size_t waiting_bytes_ = 0;
    Clock::duration idle_{};
    std::optional<Clock::time_point> idle_since_;
    Counter sent_{0};
    Counter rejected_{0};
};

} // namespace

packet_tx::sptr packet_tx::make(const ::idspolar::Code& code, const std::string& len_tag_key)
{
    return make(code, len_tag_key, 0);
}

packet_tx::sptr
packet_tx::make(const ::idspolar::Code& code, const std::string& len_tag_key, double repair)
{
    return gnuradio::make_block_sptr<PacketTxBlock>(code, len_tag_key, repair);
}

} // namespace gr::idspolar
