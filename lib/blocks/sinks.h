// SPDX-License-Identifier: GPL-3.0-or-later
// What the blocks behind a sender need of it.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>

namespace gr::idspolar {

/// 320 ms at up to 96 kHz.
constexpr double samples_in_a_sound_card = 1 << 15;

/// The most samples that a sink has taken and not yet sent. It drops them when it is stopped.
inline double samples_held_by(const std::string& sink)
{
    if (sink.rfind("audio_", 0) == 0) {
        return samples_in_a_sound_card;
    }
    if (sink == "usrp_sink" || sink == "fmcomms2_sink" || sink == "device_sink") {
        return 1 << 18;
    }
    return sink == "sink" ? 1 << 21 : 0; // Soapy's, where a HackRF holds the most
}

/// The zeros from `block` that push all else out of the radios and sound cards behind it.
inline size_t zeros_that_flush(gr::block& block)
{
    constexpr double most_zeros = 1 << 24;
    // Each with the items that it reads for one of `block`'s.
    std::vector<std::pair<gr::block*, double>> found{{&block, 1 / block.relative_rate()}};
    double zeros = 0;
    for (size_t next = 0; next < found.size(); ++next) {
        const auto [each, rate] = found[next];
        const block_detail_sptr detail = each->detail();
        if (detail->noutputs() == 0) {
            zeros = std::max(zeros, samples_held_by(each->name()) / rate);
        }
        for (int port = 0; port < detail->noutputs(); ++port) {
            const buffer_sptr buffer = detail->output(port);
            for (size_t reader = 0; reader < buffer->nreaders(); ++reader) {
                gr::block* behind = buffer->reader(reader)->link().get();
                const auto is_it = [behind](const auto& seen) { return seen.first == behind; };
                if (std::none_of(found.begin(), found.end(), is_it)) {
                    found.emplace_back(behind, rate * each->relative_rate());
                }
            }
        }
    }
    return static_cast<size_t>(std::min(zeros, most_zeros));
}

/// The items that would let each reader of `block` work twice. More would delay the next burst.
inline size_t items_lacking_behind(gr::block& block, bool is_slow)
{
    const double least_waiting = is_slow ? 1024 : 8192;
    const buffer_sptr buffer = block.detail()->output(0);
    const gr::thread::scoped_lock lock(*buffer->mutex());
    double lacking = 0;
    for (size_t i = 0; i < buffer->nreaders(); ++i) {
        buffer_reader* reader = buffer->reader(i);
        const block_sptr behind = reader->link();
        const double at_once = behind->output_multiple() / behind->relative_rate();
        const double wanted = std::max(least_waiting, 2 * at_once) + behind->history() - 1;
        lacking = std::max(lacking, wanted - reader->items_available());
    }
    return static_cast<size_t>(lacking);
}

} // namespace gr::idspolar
