// SPDX-License-Identifier: GPL-3.0-or-later
#include "repair/repair_encoder.h"

#include "base/errors.h"
#include "repair/reed_solomon.h"

#include <algorithm>
#include <cmath>

namespace idspolar {

RepairEncoder::RepairEncoder(size_t payload_bytes, double ratio)
    : shard_size_(payload_bytes - Trailer::size), ratio_(ratio)
{
    if (!(ratio > 0 && ratio <= 1)) {
        refuse("repair is ", ratio,
               "; give the repair frames for each data frame, from 0 to 1, such as 0.1");
    }
    while (repairs_for(full_block_) >
           std::min(Trailer::most_repairs, Trailer::most_frames - full_block_)) {
        --full_block_;
    }
}

int RepairEncoder::repairs_for(int data_frames) const
{
    const int share = std::max(1, static_cast<int>(std::ceil(ratio_ * data_frames - 1e-9)));
    if (data_frames >= full_block_) {
        return share;
    }
    // A short block is the weakest. At the end of a long stream, more repair costs next to nothing.
    const auto extra = static_cast<int>(std::min<int64_t>(in_full_blocks_ / 200, 40));
    return std::min({share + extra, Trailer::most_repairs, Trailer::most_frames - data_frames});
}

Bytes RepairEncoder::add(const Bytes& fragment)
{
    Bytes body = shards_.emplace_back(shard_of(fragment, shard_size_));
    trailer_.check = next_check(trailer_.check, body);
    trailer_.repairs_to_follow = repairs_for(++trailer_.data_frames);
    trailer_.append_to(body);
    if (trailer_.data_frames == full_block_) {
        close_block();
    }
    return body;
}

size_t RepairEncoder::repairs_due_within(size_t fragments) const
{
    return (shards_.size() + fragments) / full_block_ * repairs_for(full_block_);
}

size_t RepairEncoder::close_block()
{
    if (!has_open_block()) {
        return waiting_;
    }
    const int data_frames = trailer_.data_frames;
    waiting_ = trailer_.repairs_to_follow;
    in_full_blocks_ = data_frames == full_block_ ? in_full_blocks_ + data_frames : 0;
    shards_.resize(data_frames + waiting_);
    trailer_.is_repair = true;
    trailer_.groups = (data_frames + waiting_ + most_shards - 1) / most_shards;
    for (int group = 0; group < trailer_.groups; ++group) {
        const auto [members, data_count] = group_of(shards_, data_frames, group, trailer_.groups);
        make_repair_shards(members, data_count);
    }
    return waiting_;
}

Bytes RepairEncoder::next_repair()
{
    Bytes body = std::move(shards_.back());
    shards_.pop_back();
    trailer_.repairs_to_follow = --waiting_;
    trailer_.append_to(body);
    if (waiting_ == 0) {
        const int next_block = (trailer_.block + 1) % Trailer::block_period;
        trailer_ = {};
        trailer_.block = next_block;
        shards_.clear();
    }
    return body;
}

} // namespace idspolar
