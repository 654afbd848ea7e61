// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/sending_block.h"
#include "link/transmitter.h"
#include <gnuradio/idspolar/packet_tx.h>

namespace gr::idspolar {
namespace {

class PacketTxBlock : public packet_tx, public SendingBlock<uint8_t> {
public:
    PacketTxBlock(const ::idspolar::Code& code, const std::string& key, double repair)
        : gr::block("idspolar_packet_tx", stream_port<uint8_t>(true), stream_port<uint8_t>()),
          SendingBlock(key, {pmt::intern("tx_time")}), transmitter_(code, false, repair)
    {
    }

    uint64_t packets_sent() const override { return sent; }
    uint64_t packets_rejected() const override { return rejected; }

private:
    size_t begin_packet(const std::vector<uint8_t>& packet, std::vector<tag_t>&) override
    {
        return transmitter_.begin_packet(packet.data(), packet.size());
    }
    size_t begin_repair(std::vector<tag_t>&) override { return transmitter_.begin_repair(); }
    void append_next_part(std::vector<uint8_t>& bits) override
    {
        transmitter_.append_next_frame(bits);
    }
    bool owes_repair() const override { return transmitter_.owes_repair(); }

    ::idspolar::Transmitter transmitter_;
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
