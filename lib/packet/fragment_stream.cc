// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet/fragment_stream.h"

#include <utility>

namespace idspolar {

FragmentStream::FragmentStream(size_t payload_bytes,
                               int64_t period,
                               FragmentListener listener,
                               GapTracker::AmbiguityListener ambiguity)
    : payload_bytes_(payload_bytes), period_(period), listener_(std::move(listener)),
      gaps_(std::move(ambiguity)),
      repair_(period, [this](const Bytes& fragment, int64_t bit_index) {
          hand_on(fragment, payload_bytes_ - repair_overhead, bit_index);
      })
{
}

void FragmentStream::hand_on(const Bytes& payload, size_t capacity, int64_t bit_index)
{
    auto fragment = capacity > Fragment::first_header ? Fragment::read(payload) : std::nullopt;
    if (!fragment) {
        gaps_.add_failed_frames(1);
        return;
    }
    fragment->capacity = capacity;
    listener_({*fragment, gaps_.add(*fragment, std::exchange(room_, 0)), bit_index});
}

// Trailers say which data frames a block lacks, so only failures outside blocks are passed on.
void FragmentStream::close_block(uint64_t of_next_block)
{
    const uint64_t in_blocks = repair_.close_block() + of_next_block;
    gaps_.add_failed_frames(failed_ - std::min(failed_, in_blocks));
    failed_ = 0;
}

void FragmentStream::take_second_chances()
{
    for (const SecondChance& chance : std::exchange(second_chances_, {})) {
        if (const std::optional<LateFrame> late = chance()) {
            failed_ -= failed_ > 0 ? 1 : 0;
            ++decoded_late_;
            add(late->payload, late->is_extended, late->bit_index, 0);
        }
    }
}

void FragmentStream::add(const Bytes& payload, bool is_extended, int64_t bit_index, int64_t unheard)
{
    // Repair can stand in only for frames that leave a gap inside a block.
    const auto trailer = is_extended ? Trailer::read(payload) : std::nullopt;
    if (trailer && repair_.continues_block(payload, *trailer) && !repair_.expects(*trailer)) {
        for (SecondChance& chance : std::exchange(second_chances_, {})) {
            repair_.add_second_chance(std::move(chance));
        }
    }
    take_second_chances();
    pass_time(bit_index);
    last_heard_ = bit_index;
    // Deletions shorten frames, so a little more fits than their full length allows.
    room_ += std::max<int64_t>(0, unheard + unheard / 16 + period_ / 2) / period_;
    if (!is_extended) {
        close_block(0);
        hand_on(payload, payload_bytes_, bit_index);
    } else if (trailer) {
        if (!repair_.continues_block(payload, *trailer)) {
            // A block has about as many repair frames as data frames at the most.
            close_block(trailer->is_repair ? 2 * trailer->data_frames - 1
                                           : trailer->data_frames - 1);
        }
        failed_ = 0;
        repair_.add(payload, *trailer, bit_index);
    } else {
        ++failed_;
    }
}

void FragmentStream::add_failed_frame(int64_t bit_index, SecondChance chance)
{
    pass_time(bit_index);
    last_heard_ = bit_index;
    ++failed_;
    if (chance) {
        second_chances_.push_back(std::move(chance));
    }
}

void FragmentStream::stop_waiting()
{
    take_second_chances();
    repair_.stop_waiting();
}

void FragmentStream::pass_time(int64_t bit_index)
{
    if (bit_index > repair_.repair_deadline() ||
        (is_live_ && bit_index > last_heard_ + repair_.longest_live_silence())) {
        stop_waiting();
    }
}

void FragmentStream::finish()
{
    take_second_chances();
    close_block(0);
    gaps_.finish();
}

bool FragmentStream::expects(const Bytes& payload, bool is_extended) const
{
    if (is_extended) {
        const auto trailer = Trailer::read(payload);
        return !trailer || repair_.expects(*trailer);
    }
    auto fragment = Fragment::read(payload);
    if (fragment) {
        fragment->capacity = payload_bytes_;
    }
    return !fragment || gaps_.expects(*fragment);
}

bool FragmentStream::promises_more(const Bytes& payload, bool is_extended)
{
    const auto trailer = is_extended ? Trailer::read(payload) : std::nullopt;
    if (trailer && trailer->is_repair) {
        return trailer->repairs_to_follow > 0;
    }
    // A data frame's shard starts with its fragment's header.
    const auto fragment = Fragment::read(payload);
    return fragment && (!fragment->last ||
                        (fragment->announces_end && (is_extended || !fragment->is_end_mark())));
}

} // namespace idspolar
