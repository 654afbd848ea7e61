// SPDX-License-Identifier: GPL-3.0-or-later
// How frames of a stream with repair are laid out. docs/formats.md specifies it.
#pragma once

#include "base/bits.h"

#include <optional>

namespace idspolar {

/// What ends each frame of a stream with repair. The rest of the frame is its shard.
struct Trailer {
    static constexpr size_t size = 6;
    static constexpr int most_frames = 1024; ///< in a block, repair frames included
    static constexpr int most_repairs = 511;
    static constexpr int block_period = 8;

    uint32_t check = 0;        ///< of the block's data shards, up to this one
    int data_frames = 0;       ///< in the block, up to this frame
    int repairs_to_follow = 0; ///< for a data frame, if the block ended with it
    bool is_repair = false;
    int groups = 1; ///< in repair frames only
    int block = 0;

    void append_to(Bytes& body) const;
    /// Empty if no sender could have written it.
    static std::optional<Trailer> read(const Bytes& body);
};

uint32_t next_check(uint32_t check, const Bytes& shard);

/// A data shard is a fragment, 0x80 and zeros.
constexpr size_t repair_overhead = Trailer::size + 1;
Bytes shard_of(const Bytes& fragment, size_t shard_size);
/// Empty if the padding is wrong.
Bytes fragment_in(const Bytes& shard);

/// The shards of one of a block's interleaved groups, and how many of them are data. The block's
/// shards are its data, then its repairs from the last sent to the first.
std::pair<std::vector<Bytes*>, int>
group_of(std::vector<Bytes>& shards, int data_frames, int group, int groups);

} // namespace idspolar
