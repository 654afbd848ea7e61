// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/frame_block.h"
#include "codec/encoder.h"
#include <gnuradio/idspolar/encoder.h>

namespace gr::idspolar {
namespace {

class EncoderBlock : public encoder_bb, public FrameBlock<uint8_t, uint8_t> {
public:
    EncoderBlock(const ::idspolar::Code& code, const std::string& key)
        : gr::block("idspolar_encoder", stream_port<uint8_t>(), stream_port<uint8_t>()),
          FrameBlock(length_key(key), code.payload_bytes()), encoder_(code),
          frame_bits_(code.frame_bits()),
          rule_(::idspolar::text_of("give tagged packets of 1 to ",
                                    code.payload_bytes(),
                                    " bytes, or use packet_tx, which splits longer ones"))
    {
    }

    uint64_t packets_sent() const override { return sent_; }
    uint64_t packets_rejected() const override { return rejected_; }

private:
    void take(Frame& packet) override
    {
        if (packet.fault != nullptr || packet.items.empty()) {
            reject(rejected_, packet.fault != nullptr ? packet.fault : "empty", packet.length,
                   rule_);
            return;
        }
        begin_output(frame_bits_, packet.tags, packet.items.size());
        encoder_.encode(packet.items.data(), packet.items.size(), output.items());
        ++sent_;
    }

    ::idspolar::Encoder encoder_;
    size_t frame_bits_;
    std::string rule_;
    Counter sent_{0};
    Counter rejected_{0};
};

} // namespace

encoder_bb::sptr encoder_bb::make(const ::idspolar::Code& code, const std::string& len_tag_key)
{
    return gnuradio::make_block_sptr<EncoderBlock>(code, len_tag_key);
}

} // namespace gr::idspolar
