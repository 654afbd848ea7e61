// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/frame_block.h"
#include "channel/emulator.h"
#include <gnuradio/idspolar/ids_channel.h>

#include <mutex>

namespace gr::idspolar {
namespace {

using ::idspolar::ChannelCounts;
using ::idspolar::ChannelLaw;

// The longest burst that packet_tx makes at rate 1/16.
constexpr size_t longest_frame = size_t{1} << 27;

template <class Symbol>
class ChannelBlock : public ids_channel<Symbol>, public FrameBlock<Symbol, Symbol> {
    using Base = FrameBlock<Symbol, Symbol>;

public:
    ChannelBlock(const ChannelLaw& law, uint64_t seed, const std::string& key)
        : gr::block("idspolar_ids_channel", stream_port<Symbol>(), stream_port<Symbol>()),
          Base(pmt::intern(key), longest_frame), tagged_(!key.empty()), law_(law),
          emulator_(law, seed)
    {
    }

    ChannelLaw law() const override
    {
        const std::lock_guard lock(mutex_);
        return law_;
    }

    void set_law(const ChannelLaw& law) override
    {
        const std::lock_guard lock(mutex_);
        law_ = law;
        emulator_.set_law(law);
    }

    uint64_t symbols() const override { return counts().symbols; }
    uint64_t insertions() const override { return counts().insertions; }
    uint64_t deletions() const override { return counts().deletions; }
    uint64_t flips() const override { return counts().flips; }
    uint64_t frames_rejected() const override { return rejected_; }

private:
    ChannelCounts counts() const
    {
        const std::lock_guard lock(mutex_);
        return emulator_.counts();
    }

    /// Fills the front of changed_ and returns how much of it.
    size_t transmit(const Symbol* symbols, size_t count)
    {
        changed_.resize(std::max(changed_.size(), 2 * count));
        const std::lock_guard lock(mutex_);
        return emulator_.transmit(symbols, count, changed_.data());
    }

    void append(size_t count)
    {
        auto& items = this->output.items();
        items.insert(items.end(), changed_.begin(), changed_.begin() + count);
    }

    void take(typename Base::Frame& frame) override
    {
        if (frame.fault != nullptr) {
            this->reject(rejected_, frame.fault, frame.length,
                         "tag every frame with its length, or leave len_tag_key empty");
            return;
        }
        const size_t count = transmit(frame.items.data(), frame.items.size());
        if (count == 0) {
            frame.tags.clear(); // they would land on the next frame
        }
        this->begin_output(count, frame.tags, frame.items.size());
        append(count);
    }

    size_t
    read(const Symbol* items, size_t count, uint64_t start, const std::vector<tag_t>& tags) override
    {
        if (tagged_) {
            return Base::read(items, count, start, tags);
        }
        // In a plain stream, a tag stays with its symbol, or goes to the next if that is deleted.
        size_t done = 0;
        const auto pass_up_to = [&](size_t end) {
            append(transmit(items + done, end - done));
            done = end;
        };
        for (const tag_t& tag : tags) {
            pass_up_to(tag.offset - start);
            this->output.tag(tag.key, tag.value);
        }
        pass_up_to(count);
        return count;
    }

    const bool tagged_;
    mutable std::mutex mutex_;
    ChannelLaw law_;
    ::idspolar::Emulator emulator_;
    std::vector<Symbol> changed_;
    Counter rejected_{0};
};

} // namespace

template <class Symbol>
typename ids_channel<Symbol>::sptr
ids_channel<Symbol>::make(const ChannelLaw& law, uint64_t seed, const std::string& len_tag_key)
{
    return gnuradio::make_block_sptr<ChannelBlock<Symbol>>(law, seed, len_tag_key);
}

template class ids_channel<uint8_t>;
template class ids_channel<float>;

} // namespace gr::idspolar
