// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/ordered_pool.h"
#include "blocks/frame_block.h"
#include "blocks/receiving_block.h"
#include "codec/decoder.h"
#include <gnuradio/idspolar/decoder.h>

namespace gr::idspolar {
namespace {

using ::idspolar::Code;
using ::idspolar::Decoder;

template <class Symbol>
class DecoderBlock : public decoder<Symbol>, public ReceivingBlock<FrameBlock<Symbol, uint8_t>> {
    using Base = ReceivingBlock<FrameBlock<Symbol, uint8_t>>;

public:
    DecoderBlock(const Code& code,
                 const decoding& settings,
                 const std::string& key,
                 bool pass_bad,
                 float llr_scale)
        : gr::block("idspolar_decoder", stream_port<Symbol>(), stream_port<uint8_t>()),
          Base(length_key(key), 2 * code.frame_bits()), report_places_(settings.report_places),
          pass_bad_(pass_bad),
          pool_(settings.threads,
                code,
                ::idspolar::DecoderOptions{settings.list_size, settings.time_budget, llr_scale})
    {
    }

    uint64_t frames_ok() const override { return good_; }
    uint64_t frames_failed() const override { return failed_; }

private:
    struct Job {
        typename Base::Frame frame;
        ::idspolar::DecodeResult result;

        void run(Decoder& decoder)
        {
            // A truncated frame is tried too: stock blocks often hold back a stream's last items.
            decoder.decode(frame.items.data(), frame.items.size(), result);
        }
    };

    void take(typename Base::Frame& frame) override
    {
        if (pool_.full()) {
            deliver(pool_.collect());
        }
        std::swap(pool_.next().frame, frame);
        pool_.submit();
    }

    bool has_pending_work() const override { return !pool_.empty(); }

    bool make_output(bool may_wait) override
    {
        if (!(may_wait ? pool_.oldest_is_done_soon() : pool_.oldest_is_done())) {
            return false;
        }
        deliver(pool_.collect());
        return true;
    }

    void deliver_all()
    {
        while (!pool_.empty()) {
            deliver(pool_.collect());
        }
    }

    std::vector<::idspolar::Undo> checkpoint() override
    {
        deliver_all();
        return {this->undoing_reads(), ::idspolar::undoing(good_, failed_)};
    }

    void end_stream(const TaggedItems& unread) override
    {
        this->read_to_the_end(reinterpret_cast<const Symbol*>(unread.bytes.data()),
                              unread.bytes.size() / sizeof(Symbol), unread.tags);
        deliver_all();
    }

    void deliver(const Job& job)
    {
        const auto& [frame, result] = job;
        const char* status =
            frame.fault != nullptr && !result.ok() ? frame.fault : name_of(result.status);
        const size_t length = frame.items.empty() ? frame.length : frame.items.size();
        const uint64_t number = good_ + failed_;
        this->report([&] {
            Report fields = frame_report(job.result, report_places_);
            if (job.result.looks_inverted) {
                fields.add("message", pmt::intern(::idspolar::inverted_input_advice));
            }
            return fields.add("status", pmt::intern(status))
                .count("received_length", length)
                .count("frame", number)
                .done();
        });
        if (result.ok()) {
            ++good_;
        } else {
            this->warn(++failed_, "frame ", number, " failed (", status, ", length ", length, ")",
                       result.looks_inverted ? ": " : "",
                       result.looks_inverted ? ::idspolar::inverted_input_advice : "");
        }
        if (result.ok() || (pass_bad_ && !frame.items.empty())) {
            this->begin_output(result.payload.size(), frame.tags, frame.items.size());
            this->output.tag(packet_number_key(), pmt::from_long(static_cast<long>(number)));
            if (pass_bad_) {
                this->output.tag(frame_ok_key_, pmt::from_bool(result.ok()));
            }
            auto& items = this->output.items();
            items.insert(items.end(), result.payload.begin(), result.payload.end());
        }
    }

    const pmt::pmt_t frame_ok_key_ = pmt::intern("frame_ok");
    const bool report_places_;
    const bool pass_bad_;
    ::idspolar::OrderedPool<Job, Decoder> pool_;
    Counter good_{0};
    Counter failed_{0};
};

} // namespace

template <class Symbol>
typename decoder<Symbol>::sptr decoder<Symbol>::make(const Code& code,
                                                     const decoding& settings,
                                                     const std::string& len_tag_key,
                                                     bool pass_bad,
                                                     float llr_scale)
{
    return gnuradio::make_block_sptr<DecoderBlock<Symbol>>(code, settings, len_tag_key, pass_bad,
                                                           llr_scale);
}

template class decoder<uint8_t>;
template class decoder<float>;

} // namespace gr::idspolar
