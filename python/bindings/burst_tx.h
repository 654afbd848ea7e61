// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/sending_block.h"

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <map>

namespace gr::idspolar {

/// modem_tx with a mode: packet_tx's queue, around the `_ModeBursts` of _modem_tx.py. As two
/// blocks, they would lose the packets between them at lock(), before those have numbers.
class ModeTx : public SendingBlock<gr_complex> {
public:
    ModeTx(pybind11::object bursts, const std::string& key)
        : gr::block("idspolar_modem_tx", stream_port<uint8_t>(true), stream_port<gr_complex>()),
          SendingBlock(key, keys()),
          bursts_(new pybind11::object(std::move(bursts)), [](const pybind11::object* object) {
              const Gil gil;
              delete object;
          })
    {
    }

    uint64_t packets_sent() const { return sent; }
    uint64_t packets_rejected() const { return rejected; }

private:
    using Gil = pybind11::gil_scoped_acquire;
    using Fields = std::map<std::string, pmt::pmt_t>;

    /// Of the tags that Python reads.
    static std::vector<pmt::pmt_t> keys() { return {pmt::intern("tx_time"), pmt::intern("mode")}; }

    static bool is_field(const tag_t& tag)
    {
        const std::vector<pmt::pmt_t> all = keys();
        return std::find(all.begin(), all.end(), tag.key) != all.end();
    }

    static Fields fields_of(const std::vector<tag_t>& tags)
    {
        Fields fields;
        for (const tag_t& tag : tags) {
            if (is_field(tag)) {
                fields[pmt::symbol_to_string(tag.key)] = tag.value;
            }
        }
        return fields;
    }

    std::string fault_in(const std::vector<tag_t>& tags) const
    {
        const Gil gil;
        return bursts_->attr("fault_in")(fields_of(tags)).cast<std::string>();
    }

    void take(Frame& packet) override
    {
        if (const std::string fault = fault_in(packet.tags); !fault.empty()) {
            reject(rejected, "bad_mode", packet.length, fault);
        } else {
            SendingBlock::take(packet);
        }
    }

    size_t begin(const pybind11::object& burst, std::vector<tag_t>& tags)
    {
        const auto [samples, fields] = burst.cast<std::pair<size_t, Fields>>();
        tags.erase(std::remove_if(tags.begin(), tags.end(), is_field), tags.end());
        for (const auto& [key, value] : fields) {
            tag_t& tag = tags.emplace_back();
            tag.key = pmt::intern(key);
            tag.value = value;
        }
        owes_repair_ = bursts_->attr("owes_repair").cast<bool>();
        return samples;
    }

    size_t begin_packet(const std::vector<uint8_t>& packet, std::vector<tag_t>& tags) override
    {
        const Gil gil;
        const pybind11::bytes bytes(std::string(packet.begin(), packet.end()));
        return begin(bursts_->attr("begin_packet")(bytes, fields_of(tags)), tags);
    }

    size_t begin_repair(std::vector<tag_t>& tags) override
    {
        const Gil gil;
        return begin(bursts_->attr("begin_repair")(fields_of(tags)), tags);
    }

    void append_next_part(std::vector<gr_complex>& samples) override
    {
        const Gil gil;
        const pybind11::buffer_info part = pybind11::buffer(bursts_->attr("next_part")()).request();
        const auto* first = static_cast<const gr_complex*>(part.ptr);
        samples.insert(samples.end(), first, first + part.size);
    }

    bool owes_repair() const override { return owes_repair_; }

    /// A thread without the GIL may be the last to let go of the block.
    std::shared_ptr<pybind11::object> bursts_;
    bool owes_repair_ = false;
};

} // namespace gr::idspolar
