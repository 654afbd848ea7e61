// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/queued_block.h"
#include "blocks/report.h"
#include "link/reassembler.h"
#include "link/receiver.h"
#include <gnuradio/idspolar/packet_rx.h>

namespace gr::idspolar {
namespace {

using ::idspolar::Clock;
using ::idspolar::Code;
using ::idspolar::Receiver;

// A stream that is quiet for this long has stalled, perhaps at the end of a burst.
constexpr std::chrono::milliseconds stall{20};
constexpr uint64_t failures_that_suggest_a_wrong_code = 3;

/// It leaves the last symbol that it has read unconsumed. The scheduler then calls it once more
/// when the stream ends, even if only its message ports are connected.
class PacketRxBlock : public packet_rx, public QueuedBlock<uint8_t> {
public:
    PacketRxBlock(const Code& code, const std::string& key, const decoding& settings)
        : gr::block("idspolar_packet_rx", stream_port<float>(), stream_port<uint8_t>(true)),
          code_(code), key_(length_key(key)), report_places_(settings.report_places),
          receiver_(code,
                    {settings.list_size, settings.time_budget},
                    settings.threads,
                    [this](const Receiver::Frame& frame) { take(frame); })
    {
        message_port_register_out(pdu_port_);
    }

    uint64_t frames_ok() const override { return good_; }
    uint64_t frames_failed() const override { return failed_; }
    uint64_t packets_delivered() const override { return delivered_; }
    uint64_t packets_lost() const override { return lost_; }
    double p_ins() const override { return p_ins_; }
    double p_del() const override { return p_del_; }
    double p_sub() const override { return p_sub_; }
    double llr_scale() const override { return llr_scale_; }

    void forecast(int, gr_vector_int& required) override
    {
        const bool has_work =
            !output.empty() || receiver_.busy() || (held() > 0 && upstream_is_done());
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
            receiver_.push(static_cast<const float*>(inputs[0]) + held(), fresh);
            read_up_to_ = nitems_read(0) + available[0];
            last_input_ = Clock::now();
            consume_each(available[0] - 1);
        } else if (input_ends_after(available[0])) {
            receiver_.finish();
            reassembler_.finish(receiver_.failures_in_a_row());
            report_losses();
            consume_each(available[0]);
        } else if (!receiver_.wait_for_a_frame()) {
            if (Clock::now() > last_input_ + stall) {
                receiver_.try_early();
            } else {
                std::this_thread::sleep_for(std::chrono::microseconds(200));
            }
        }
        return streams_ ? static_cast<int>(drain(static_cast<uint8_t*>(outputs[0]), 0, room)) : 0;
    }

private:
    int held() { return read_up_to_ == nitems_read(0) + 1 ? 1 : 0; }

    void take(const Receiver::Frame& frame)
    {
        const auto& learner = receiver_.learner();
        p_ins_ = learner.p_ins;
        p_del_ = learner.p_del;
        p_sub_ = learner.p_sub;
        llr_scale_ = learner.llr_scale;
        report([&] {
            const auto span = frame.result.span;
            Report fields = frame_report(frame.result, report_places_);
            if (frame.result.ok()) {
                fields.count("received_length", span.end - span.begin);
            }
            return fields.count("frame", good_ + failed_)
                .count("place", frame.place)
                .add("inverted", pmt::from_bool(frame.inverted))
                .real("p_ins", p_ins_)
                .real("p_del", p_del_)
                .real("p_sub", p_sub_)
                .real("llr_scale", llr_scale_)
                .done();
        });
        if (!frame.result.ok()) {
            ++failed_;
            advise();
            return;
        }
        ++good_;
        const auto fragment = ::idspolar::Fragment::read(frame.result.payload);
        const bool whole = fragment && reassembler_.add(*fragment, receiver_.frames_heard());
        report_losses();
        if (whole) {
            deliver(reassembler_.packet());
        }
    }

    void advise()
    {
        const uint64_t failures = receiver_.failures_in_a_row();
        if (failures == failures_that_suggest_a_wrong_code) {
            const std::string advice = wrong_code_advice(code_, failures);
            warn(++advised_, advice);
            report([&] {
                return status_report("none_decodes", false)
                    .add("message", pmt::intern(advice))
                    .done();
            });
        }
    }

    void report_losses()
    {
        if (const uint64_t more = reassembler_.lost() - lost_; more > 0) {
            lost_ += more;
            warn(++losses_, "a gap brings the packets lost to ", lost_.load());
            report(
                [&] { return status_report("packets_lost", false).count("packets", more).done(); });
        }
    }

    void deliver(const ::idspolar::Bytes& packet)
    {
        ++delivered_;
        const pmt::pmt_t number = pmt::from_long(static_cast<long>(reassembler_.packet_number()));
        if (streams_ && !packet.empty()) {
            output.tag(key_, pmt::from_long(static_cast<long>(packet.size())));
            output.tag(packet_number_key(), number);
            output.items().insert(output.items().end(), packet.begin(), packet.end());
        }
        if (is_heard(pdu_port_)) {
            const pmt::pmt_t metadata =
                pmt::dict_add(pmt::make_dict(), packet_number_key(), number);
            message_port_pub(pdu_port_,
                             pmt::cons(metadata, pmt::init_u8vector(packet.size(), packet)));
        }
    }

    const Code code_;
    const pmt::pmt_t key_;
    const pmt::pmt_t pdu_port_ = pmt::intern("pdus");
    const bool report_places_;
    Receiver receiver_;
    ::idspolar::Reassembler reassembler_;
    bool streams_ = false;
    uint64_t read_up_to_ = 0;
    Clock::time_point last_input_;
    uint64_t advised_ = 0;
    uint64_t losses_ = 0;
    Counter good_{0};
    Counter failed_{0};
    Counter delivered_{0};
    Counter lost_{0};
    std::atomic<double> p_ins_{0};
    std::atomic<double> p_del_{0};
    std::atomic<double> p_sub_{0};
    std::atomic<double> llr_scale_{0};
};

} // namespace

packet_rx::sptr
packet_rx::make(const Code& code, const std::string& len_tag_key, const decoding& settings)
{
    return gnuradio::make_block_sptr<PacketRxBlock>(code, len_tag_key, settings);
}

} // namespace gr::idspolar
