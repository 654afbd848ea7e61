// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/sending_block.h"
#include "blocks/sinks.h"

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <map>

namespace gr::idspolar {

/// modem_tx: packet_tx's queue, around the `_Bursts` of _modem_tx.py. As two blocks, they would
/// lose the packets between them at lock(), before those have numbers.
class BurstTx : public SendingBlock<gr_complex> {
public:
    /// With no `tail`, the sinks decide.
    BurstTx(pybind11::object bursts, const std::string& key, std::optional<size_t> tail, bool fills)
        : gr::block("idspolar_modem_tx", stream_port<uint8_t>(true), stream_port<gr_complex>()),
          SendingBlock(key, keys_of(bursts)), keys_(keys_of(bursts)), tail_(tail), fills_(fills),
          bursts_(new pybind11::object(std::move(bursts)), [](const pybind11::object* object) {
              const Gil gil;
              delete object;
          })
    {
        set_min_output_buffer(0, samples_ahead);
        if (fills) {
            set_blkd_input_timer_value(fill_interval.count());
        }
    }

    bool start() override
    {
        held_behind_ = zeros_that_flush(*this);
        return true;
    }

    uint64_t packets_sent() const { return sent; }
    uint64_t packets_rejected() const { return rejected; }

private:
    using Gil = pybind11::gil_scoped_acquire;
    using Fields = std::map<std::string, pmt::pmt_t>;

    /// A radio lives on these while this thread waits for the GIL or for a core.
    static constexpr int samples_ahead = 1 << 17;
    static constexpr std::chrono::milliseconds fill_interval{1};

    /// Of the tags that Python reads.
    static std::vector<pmt::pmt_t> keys_of(const pybind11::object& bursts)
    {
        std::vector<pmt::pmt_t> keys;
        for (const pybind11::handle key : bursts.attr("keys")) {
            keys.push_back(pmt::intern(key.cast<std::string>()));
        }
        return keys;
    }

    bool is_field(const tag_t& tag) const
    {
        return std::find(keys_.begin(), keys_.end(), tag.key) != keys_.end();
    }

    Fields fields_of(const std::vector<tag_t>& tags) const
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
        const auto is_replaced = [this](const tag_t& tag) { return is_field(tag); };
        tags.erase(std::remove_if(tags.begin(), tags.end(), is_replaced), tags.end());
        for (const auto& [key, value] : fields) {
            tag_t& tag = tags.emplace_back();
            tag.key = pmt::intern(key);
            tag.value = value;
        }
        owes_tail_ = true;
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
        owes_repair_ = bursts_->attr("owes_repair").cast<bool>();
    }

    bool owes_repair() const override { return owes_repair_; }

    bool has_pending_work() const override
    {
        return SendingBlock::has_pending_work() ||
               (has_stream() && upstream_is_done() ? owes_tail_ : fills_);
    }

    bool make_output(bool may_wait) override
    {
        if (SendingBlock::make_output(may_wait)) {
            return true;
        }
        const size_t zeros = may_wait ? zeros_due() : 0;
        if (zeros > 0) {
            begin_output(zeros, {}, 1);
            output.items().resize(zeros);
        }
        return zeros > 0;
    }

    /// Between bursts, with no packet waiting.
    size_t zeros_due()
    {
        if (has_ended() && !owes_repair_) {
            if (!std::exchange(owes_tail_, false)) {
                return 0;
            }
            return tail_.value_or(held_behind_);
        }
        const bool is_sound = held_behind_ > 0 && held_behind_ <= samples_in_a_sound_card;
        const size_t zeros = fills_ ? items_lacking_behind(*this, is_sound) : 0;
        if (fills_ && zeros == 0 && has_stream()) { // without one, the scheduler does the waiting
            std::this_thread::sleep_for(fill_interval);
        }
        return zeros;
    }

    std::vector<pmt::pmt_t> keys_;
    std::optional<size_t> tail_;
    bool fills_;
    size_t held_behind_ = 0;
    /// A thread without the GIL may be the last to let go of the block.
    std::shared_ptr<pybind11::object> bursts_;
    bool owes_repair_ = false;
    bool owes_tail_ = false;
};

} // namespace gr::idspolar
