// SPDX-License-Identifier: GPL-3.0-or-later
#include "repair/repair_decoder.h"

#include "repair/reed_solomon.h"

#include <algorithm>

namespace idspolar {
namespace {

/// Each holds its frame's soft values.
constexpr size_t most_second_chances = 128;

Bytes shard_in(const Bytes& body) { return {body.begin(), body.end() - Trailer::size}; }

} // namespace

bool RepairDecoder::continues_block(const Bytes& body, const Trailer& trailer) const
{
    if (!last_ || trailer.block != last_->block) {
        return false;
    }
    const int more = trailer.data_frames - last_->data_frames;
    if (!trailer.is_repair) {
        return !last_->is_repair &&
               (more > 1 ||
                (more == 1 && trailer.check == next_check(last_->check, shard_in(body))));
    }
    const bool has_the_same_data = more == 0 && trailer.check == last_->check;
    return last_->is_repair ? has_the_same_data && trailer.groups == last_->groups &&
                                  trailer.repairs_to_follow < last_->repairs_to_follow
                            : has_the_same_data || more > 0;
}

bool RepairDecoder::expects(const Trailer& trailer) const
{
    if (!last_ || trailer.block != last_->block) {
        return !last_ && !trailer.is_repair && trailer.data_frames == 1;
    }
    return trailer.is_repair ? trailer.data_frames == last_->data_frames &&
                                   trailer.repairs_to_follow + 1 == last_->repairs_to_follow
                             : trailer.data_frames == last_->data_frames + 1;
}

void RepairDecoder::add(const Bytes& body, const Trailer& trailer, int64_t bit_index)
{
    const size_t count = trailer.data_frames;
    for (size_t index = frames_.size(); index < count; ++index) {
        const auto back = static_cast<int64_t>(count - 1 - index) + (trailer.is_repair ? 1 : 0);
        frames_.push_back({false, 0, std::max(last_bit_index_, bit_index - back * period_)});
    }
    const size_t index = trailer.is_repair ? count + trailer.repairs_to_follow : count - 1;
    shards_.resize(std::max(shards_.size(), index + 1));
    shards_[index] = shard_in(body);
    last_ = trailer;
    last_bit_index_ = bit_index;
    if (!trailer.is_repair) {
        frames_.back() = {true, trailer.check, bit_index};
    } else if (released_ < count) {
        rebuild(index, body.size() - Trailer::size);
    }
    release(false);
    while (second_chances_.size() > most_second_chances) {
        take_second_chance();
    }
    if (trailer.is_repair && trailer.repairs_to_follow == 0) {
        close_block();
    }
}

/// The group of the shard at `index`, once a repair frame has told the block's layout.
void RepairDecoder::rebuild(size_t index, size_t shard_size)
{
    const auto [members, data_count] = group_of(
        shards_, last_->data_frames, static_cast<int>(index % last_->groups), last_->groups);
    rebuild_shards(members, data_count, shard_size);
}

void RepairDecoder::take_second_chance()
{
    const std::optional<LateFrame> late = second_chances_.front()();
    second_chances_.pop_front();
    const auto trailer = late && late->is_extended ? Trailer::read(late->payload) : std::nullopt;
    if (!trailer || trailer->block != last_->block) {
        return;
    }
    const size_t count = trailer->data_frames;
    const size_t index = trailer->is_repair ? count + trailer->repairs_to_follow : count - 1;
    if (trailer->is_repair ? !last_->is_repair || trailer->check != last_->check
                           : index < released_ || index >= frames_.size()) {
        return;
    }
    shards_.resize(std::max(shards_.size(), index + 1));
    shards_[index] = shard_in(late->payload);
    if (!trailer->is_repair && !frames_[index].received) {
        frames_[index] = {true, trailer->check, late->bit_index};
        ++rebuilt_; // it has been reported as failed
    }
    if (last_->is_repair) {
        rebuild(index, shards_[index].size());
    }
    release(false);
}

// Frames of two senders, or of two runs of one, could be taken for one block. No frame's CRC covers
// what they would rebuild, so the running check must confirm it.
bool RepairDecoder::is_rebuilt_right(size_t begin, size_t end) const
{
    uint32_t check = check_before(begin);
    for (size_t index = begin; index < std::min(end + 1, frames_.size()); ++index) {
        if (shards_[index].empty()) {
            return false;
        }
        check = next_check(check, shards_[index]);
    }
    return check == (end < frames_.size() ? frames_[end].check : last_->check);
}

void RepairDecoder::release(bool give_up)
{
    while (released_ < frames_.size()) {
        size_t end = released_;
        while (end < frames_.size() && !frames_[end].received) {
            ++end;
        }
        const bool is_whole = end == released_ || is_rebuilt_right(released_, end);
        if (!is_whole && !give_up) {
            return;
        }
        rebuilt_ += is_whole ? end - released_ : 0;
        for (; released_ < std::min(end + 1, frames_.size()); ++released_) {
            const bool is_there = is_whole || released_ == end;
            listener_(is_there ? fragment_in(shards_[released_]) : Bytes{},
                      frames_[released_].bit_index);
        }
    }
}

void RepairDecoder::stop_waiting()
{
    while (waiting_since() && !second_chances_.empty()) {
        take_second_chance();
    }
    release(true);
}

int RepairDecoder::close_block()
{
    stop_waiting();
    second_chances_.clear();
    const int to_come = last_ ? last_->repairs_to_follow : 0;
    last_.reset();
    frames_.clear();
    shards_.clear();
    released_ = 0;
    return to_come;
}

std::optional<int64_t> RepairDecoder::waiting_since() const
{
    return released_ < frames_.size() ? std::optional(frames_[released_].bit_index) : std::nullopt;
}

// The margin is for what a modem adds to each frame.
int64_t RepairDecoder::time_for(int frames) const { return (frames + frames / 4 + 8) * period_; }

int64_t RepairDecoder::repair_deadline() const
{
    // An outage longer than the block's repair frames cannot be repaired.
    const int frames = last_ && last_->is_repair ? last_->repairs_to_follow : Trailer::most_repairs;
    return last_bit_index_ + time_for(frames);
}

int64_t RepairDecoder::longest_live_silence() const
{
    // Had the block ended with the last frame heard, its repair frames would be over by then.
    constexpr int shortest_outage_ridden_out = 16;
    return time_for(std::max(last_ ? last_->repairs_to_follow : 0, shortest_outage_ridden_out));
}

} // namespace idspolar
