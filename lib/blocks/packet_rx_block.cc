// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/link_account.h"
#include "blocks/receiving_block.h"
#include "blocks/report.h"
#include "blocks/tag_history.h"
#include "link/receiver.h"
#include "link/stall_timer.h"
#include "packet/reassembler.h"
#include <gnuradio/idspolar/packet_rx.h>

namespace gr::idspolar {
namespace {

using ::idspolar::Code;
using ::idspolar::Notice;
using ::idspolar::PlacedFragment;
using ::idspolar::Receiver;
using ::idspolar::StallTimer;

/// It leaves the last symbol that it has read unconsumed. The scheduler then calls it once more
/// when the stream ends, even if only its message ports are connected.
class PacketRxBlock : public packet_rx, public ReceivingBlock<QueuedBlock<uint8_t>> {
public:
    PacketRxBlock(const Code& code, const std::string& key, const decoding& settings, bool qpsk)
        : gr::block("idspolar_packet_rx",
                    qpsk ? stream_port<gr_complex>() : stream_port<float>(),
                    stream_port<uint8_t>(true)),
          key_(length_key(key)), report_places_(settings.report_places),
          bits_per_symbol_(qpsk ? 2 : 1),
          receiver_(code,
                    {settings.list_size, settings.time_budget, 0, bits_per_symbol_},
                    settings.threads,
                    ::idspolar::Listeners{[this](const Receiver::Frame& frame) { take(frame); },
                                          [this](const PlacedFragment& placed) { take(placed); },
                                          [this](const Notice& notice) { announce(notice); }})
    {
        message_port_register_out(pdu_port_);
        receiver_.go_live();
    }

    uint64_t frames_ok() const override { return account_.frames_ok; }
    uint64_t frames_failed() const override { return account_.frames_failed; }
    uint64_t packets_delivered() const override { return account_.packets_delivered; }
    uint64_t packets_lost() const override { return account_.packets_lost; }
    uint64_t losses_uncertain() const override { return account_.losses_uncertain; }
    uint64_t frames_rebuilt() const override { return account_.frames_rebuilt; }
    double p_ins() const override { return p_ins_; }
    double p_del() const override { return p_del_; }
    double p_sub() const override { return p_sub_; }
    double llr_scale() const override { return llr_scale_; }

    void forecast(int, gr_vector_int& required) override
    {
        const bool has_work = !output.empty() || receiver_.busy() || fragments().waiting_since() ||
                              (held() > 0 && upstream_is_done());
        required[0] = has_work ? 0 : held() + 1;
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        streams_ = !outputs.empty();
        const int fresh = available[0] - held();
        if (!output.empty()) {
            // Read nothing until the sink has taken what is waiting.
        } else if (fresh > 0) {
            note_times(fresh);
            push(static_cast<const float*>(inputs[0]) + ptrdiff_t{held()} * bits_per_symbol_,
                 fresh);
            read_up_to_ = nitems_read(0) + available[0];
            stall_timer_.note_input();
            has_stalled_ = false;
            consume_each(available[0] - 1);
        } else if (input_ends_after(available[0])) {
            finish();
            consume_each(available[0]);
        } else if (!receiver_.wait_for_a_frame()) {
            stall();
        }
        return streams_ ? static_cast<int>(drain(static_cast<uint8_t*>(outputs[0]), 0, room)) : 0;
    }

private:
    int held() { return read_up_to_ == nitems_read(0) + 1 ? 1 : 0; }

    void stall()
    {
        if (has_stalled_ && receiver_.busy()) {
            receiver_.decode_early();
            return;
        }
        const StallTimer::Step step = stall_timer_.next_step();
        has_stalled_ = has_stalled_ || step != StallTimer::Step::wait;
        if (step == StallTimer::Step::stop_waiting_for_repair) {
            receiver_.stop_waiting_for_repair();
        } else if (step == StallTimer::Step::wait) {
            std::this_thread::sleep_for(std::chrono::microseconds(200));
        }
    }

    void finish()
    {
        if (!std::exchange(has_finished_, true)) {
            receiver_.finish();
            reassembler_.abandon_packet();
            report_losses();
        }
    }

    std::vector<::idspolar::Undo> checkpoint() override
    {
        return {receiver_.checkpoint(), ::idspolar::undoing(reassembler_, packet_symbol_index_,
                                                            packet_time_, has_finished_, account_)};
    }

    void end_stream(const TaggedItems& unread) override
    {
        const auto count = static_cast<int>(unread.bytes.size() / sizeof(float)) / bits_per_symbol_;
        if (count > held()) {
            push(reinterpret_cast<const float*>(unread.bytes.data()) +
                     ptrdiff_t{held()} * bits_per_symbol_,
                 count - held());
        }
        finish();
    }

    void push(const float* symbols, size_t count)
    {
        has_finished_ = false;
        if (bits_per_symbol_ == 1) {
            receiver_.push(symbols, count);
            return;
        }
        pairs_.clear();
        for (size_t i = 0; i < count; ++i) {
            pairs_.insert(pairs_.end(), {symbols[2 * i + 1], symbols[2 * i]});
        }
        receiver_.push(pairs_.data(), pairs_.size());
    }

    void take(const Receiver::Frame& frame)
    {
        const auto& learner = receiver_.sequencer().learner();
        p_ins_ = learner.p_ins;
        p_del_ = learner.p_del;
        p_sub_ = learner.p_sub;
        llr_scale_ = learner.llr_scale;
        const uint64_t number = account_.add_frame(frame.result.ok());
        report([&] {
            const auto span = frame.result.span;
            Report fields = frame_report(frame.result, report_places_);
            if (frame.result.ok()) {
                fields.count("received_length", span.end - span.begin);
            }
            if (bits_per_symbol_ == 2) {
                fields.count("rotation", frame.rotation);
            }
            return fields.count("frame", number)
                .count("place", frame.bit_index / bits_per_symbol_)
                .add("inverted", pmt::from_bool(frame.rotation >= ::idspolar::half_cycle))
                .real("p_ins", p_ins_)
                .real("p_del", p_del_)
                .real("p_sub", p_sub_)
                .real("llr_scale", llr_scale_)
                .done();
        });
    }

    void take(const PlacedFragment& placed)
    {
        if (placed.fragment.first) {
            packet_symbol_index_ = placed.bit_index / bits_per_symbol_;
            packet_time_ = times_.latest_at(packet_symbol_index_);
        }
        const bool whole = reassembler_.add(placed.fragment, placed.placement.position);
        report_losses();
        if (whole) {
            deliver(reassembler_.packet(), placed.placement.packet_number);
        }
    }

    const ::idspolar::FragmentStream& fragments() const
    {
        return receiver_.sequencer().fragments();
    }

    void note_times(int fresh)
    {
        const uint64_t first = nitems_read(0) + held();
        get_tags_in_range(tags_, 0, first, first + fresh, time_key_);
        for (const tag_t& tag : tags_) {
            times_.add(symbols_ + static_cast<int64_t>(tag.offset - first), tag.value);
        }
        times_.forget_before(receiver_.sequencer().earliest_bit_index() / bits_per_symbol_);
        symbols_ += fresh;
    }

    void publish(const LinkAccount::Entry& entry)
    {
        if (!entry.warning.empty()) {
            log_warning(entry.warning);
        }
        report([&] { return entry.report; });
    }

    void announce(const Notice& notice)
    {
        publish(account_.add_notice(name_of(notice.kind), notice.message,
                                    notice.ambiguity ? name_of(*notice.ambiguity) : ""));
    }

    void report_losses()
    {
        const uint64_t lost = fragments().packets_missed() + reassembler_.lost();
        for (const auto& entry : account_.set_losses(lost, fragments().frames_rebuilt())) {
            publish(entry);
        }
    }

    void deliver(const ::idspolar::Bytes& packet, uint64_t number)
    {
        account_.add_packet();
        if (streams_ && !packet.empty()) {
            output.tag(key_, pmt::from_long(static_cast<long>(packet.size())));
            output.tag(packet_number_key(), pmt::from_long(static_cast<long>(number)));
            output.tag(offset_key_, pmt::from_long(static_cast<long>(reassembler_.position())));
            output.items().insert(output.items().end(), packet.begin(), packet.end());
        }
        if (has_subscribers(pdu_port_) && !withheld_reports) {
            Report metadata;
            metadata.count("packet_number", number)
                .count("packet_offset", reassembler_.position())
                .count("place", packet_symbol_index_);
            if (packet_time_) {
                metadata.add("rx_time", packet_time_->value)
                    .count("rx_time_place", packet_time_->symbol_index);
            }
            message_port_pub(pdu_port_,
                             pmt::cons(metadata.done(), pmt::init_u8vector(packet.size(), packet)));
        }
    }

    const pmt::pmt_t key_;
    const pmt::pmt_t pdu_port_ = pmt::intern("pdus");
    const pmt::pmt_t offset_key_ = pmt::intern("packet_offset");
    const pmt::pmt_t time_key_ = pmt::intern("rx_time");
    const bool report_places_;
    const int bits_per_symbol_;
    Receiver receiver_;
    std::vector<float> pairs_;
    ::idspolar::Reassembler reassembler_;
    std::vector<tag_t> tags_;
    TagHistory times_;
    int64_t symbols_ = 0;
    int64_t packet_symbol_index_ = 0;
    std::optional<TagHistory::Entry> packet_time_;
    bool streams_ = false;
    bool has_finished_ = true;
    uint64_t read_up_to_ = 0;
    StallTimer stall_timer_;
    bool has_stalled_ = false;
    LinkAccount account_;
    std::atomic<double> p_ins_{0};
    std::atomic<double> p_del_{0};
    std::atomic<double> p_sub_{0};
    std::atomic<double> llr_scale_{0};
};

} // namespace

packet_rx::sptr
packet_rx::make(const Code& code, const std::string& len_tag_key, const decoding& settings)
{
    return gnuradio::make_block_sptr<PacketRxBlock>(code, len_tag_key, settings, false);
}

packet_rx::sptr
packet_rx::make_qpsk(const Code& code, const std::string& len_tag_key, const decoding& settings)
{
    return gnuradio::make_block_sptr<PacketRxBlock>(code, len_tag_key, settings, true);
}

} // namespace gr::idspolar
