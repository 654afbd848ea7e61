// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "repair/trailer.h"

#include <deque>
#include <functional>

namespace idspolar {

struct LateFrame {
    Bytes payload;
    bool is_extended;
    int64_t bit_index;
};

/// The slow passes over a frame that the quick ones could not decode.
using SecondChance = std::function<std::optional<LateFrame>()>;

/// Hands the fragments of a stream with repair on in order. They pass at once while none is
/// missing. After a loss they wait until it is rebuilt, or no longer can be.
class RepairDecoder {
public:
    /// `fragment` is empty for a data frame that is lost for good.
    using Listener = std::function<void(const Bytes& fragment, int64_t bit_index)>;

    /// `period` is a frame's length in the stream, by which a rebuilt one gets its place.
    RepairDecoder(int64_t period, Listener listener)
        : period_(period), listener_(std::move(listener))
    {
    }

    /// Whether a frame belongs to the block in hand. If not, close that before adding it.
    bool continues_block(const Bytes& body, const Trailer& trailer) const;
    /// Whether no frame is missing before this one.
    bool expects(const Trailer& trailer) const;
    void add(const Bytes& body, const Trailer& trailer, int64_t bit_index);
    /// For a frame just before the next that is added. It is taken only if repair is not enough.
    void add_second_chance(SecondChance chance) { second_chances_.push_back(std::move(chance)); }
    bool has_open_block() const { return last_.has_value(); }
    /// Gives up on what is missing so far, and hands on what waits behind it.
    void stop_waiting();
    /// Returns how many of the block's repair frames were still to come.
    int close_block();

    /// The place of the first fragment that waits, or of the gap before it.
    std::optional<int64_t> waiting_since() const;
    /// The place after which nothing can come that would fill the gap.
    int64_t repair_deadline() const;
    /// After so many symbols with no frame, the signal has more likely gone than faded.
    int64_t longest_live_silence() const;
    uint64_t frames_rebuilt() const { return rebuilt_; }

private:
    struct DataFrame {
        bool received = false;
        uint32_t check = 0;
        int64_t bit_index = 0;
    };
    uint32_t check_before(size_t index) const { return index == 0 ? 0 : frames_[index - 1].check; }
    bool is_rebuilt_right(size_t begin, size_t end) const;
    void rebuild(size_t index, size_t shard_size);
    void take_second_chance();
    void release(bool give_up);
    int64_t time_for(int frames) const;

    int64_t period_;
    Listener listener_;
    std::optional<Trailer> last_;
    int64_t last_bit_index_ = 0;
    std::vector<DataFrame> frames_;
    std::vector<Bytes> shards_; ///< empty where missing
    std::deque<SecondChance> second_chances_;
    size_t released_ = 0;
    uint64_t rebuilt_ = 0;
};

} // namespace idspolar
