// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet/gap_tracker.h"

#include "base/errors.h"

#include <algorithm>
#include <array>
#include <utility>

namespace idspolar {
namespace {

/// Dropped buffers and squelches remove frames and their time alike. So a gap may exceed the
/// elapsed time by this many frames, plus the number received so far.
constexpr uint64_t most_unseen_frames = 4096;
constexpr size_t most_dormant = 16;

std::string where(const Fragment& fragment)
{
    return text_of("byte ", fragment.offset,
                   fragment.first ? text_of(" and packet ", fragment.packet_number) : "");
}

std::string stray_frames(uint64_t count)
{
    return text_of(count, count == 1 ? " frame" : " frames",
                   " failed that no gap accounts for, so it is not known what they held");
}

} // namespace

const char* name_of(LossAmbiguity ambiguity)
{
    constexpr std::array names{"joined_late",  "jump",           "end_missing",
                               "stray_frames", "hidden_packets", "several_senders"};
    return names[static_cast<size_t>(ambiguity)];
}

bool GapTracker::expects(const Fragment& fragment) const
{
    const Choice choice = choose(fragment, 0);
    const bool cuts_short = choice.kind == Choice::Kind::restart && current_ &&
                            (current_->in_packet() || current_->announces_end());
    return choice.kind != Choice::Kind::unknown && choice.gap.empty() && !cuts_short;
}

GapTracker::Choice GapTracker::choose(const Fragment& fragment, uint64_t room) const
{
    using Kind = Choice::Kind;
    Choice best;
    const auto beats_best = [&](const std::optional<Gap>& gap) {
        return gap && gap->least_frames <= room + heard_ + most_unseen_frames &&
               (best.kind == Kind::unknown || gap->least_frames < best.gap.least_frames);
    };
    if (const auto gap = current_ ? current_->gap_to(fragment) : std::nullopt; beats_best(gap)) {
        best = {Kind::current, *gap};
    }
    if (const auto gap = origin_.gap_to(fragment); beats_best(gap)) {
        best = {Kind::restart, *gap};
    }
    // Until two senders are known to take turns, an old stream must be the only one that fits.
    const bool is_confirmed = best.kind != Kind::unknown && failed_ >= best.gap.least_frames;
    const bool current_fits = best.kind == Kind::current;
    for (const bool before_gap : {false, true}) {
        for (size_t i = dormant_.size(); i-- > 0;) {
            const auto gap = dormant_[i].cursor.gap_to(fragment);
            if (dormant_[i].before_gap != before_gap || !beats_best(gap) ||
                (before_gap && !gap->empty())) {
                continue;
            }
            if (several_senders_ ||
                (!is_confirmed && (!current_fits || (gap->empty() && !before_gap)))) {
                best = {Kind::dormant, *gap, i};
            }
        }
    }
    return best;
}

uint64_t GapTracker::missed_by_a_new_sender(const Fragment& fragment) const
{
    // A gap longer than the elapsed time was sent before the receiver started.
    const auto gap = origin_.gap_to(fragment);
    return gap && gap->least_frames <= room_ ? gap->packets : 0;
}

void GapTracker::retire(const StreamCursor& cursor, bool before_gap, uint64_t overcount)
{
    if (dormant_.size() == most_dormant) {
        const auto oldest_gap = std::find_if(dormant_.begin(), dormant_.end(),
                                             [](const Dormant& d) { return d.before_gap; });
        dormant_.erase(oldest_gap != dormant_.end() ? oldest_gap : dormant_.begin());
    }
    dormant_.push_back({cursor, before_gap, overcount});
}

void GapTracker::continue_current(const Fragment& fragment, const Gap& gap)
{
    if (!gap.empty() && failed_ == 0) {
        retire(*current_, true,
               gap.packets - std::min(gap.packets, missed_by_a_new_sender(fragment)));
    }
    missed_ += gap.packets - std::min(gap.packets, std::exchange(missed_at_finish_, 0));
    failed_ -= std::min(failed_, gap.most_frames);
    current_->advance(fragment, gap);
    // Only a packet number tells how many frames a gap can have held.
    if (failed_ > 0 && (fragment.first || fragment.is_end_mark())) {
        ambiguity_(LossAmbiguity::stray_frames, stray_frames(failed_));
        failed_ = 0;
    }
}

void GapTracker::resume(const Fragment& fragment, const Choice& choice)
{
    if (!several_senders_) {
        ambiguity_(
            LossAmbiguity::several_senders,
            "an earlier stream goes on, so senders take turns or frames come twice; fragments "
            "do not name their sender, so losses are estimates from here on");
    }
    several_senders_ = true;
    const Dormant resumed = dormant_[choice.dormant];
    dormant_.erase(dormant_.begin() + static_cast<ptrdiff_t>(choice.dormant));
    if (current_) {
        retire(*current_, false, 0);
    }
    current_ = resumed.cursor;
    missed_ -= resumed.overcount;
    continue_current(fragment, choice.gap);
}

void GapTracker::close_current(bool next_announces_end)
{
    const bool in_packet = current_ && current_->in_packet();
    const bool announced = current_ && current_->announces_end();
    if (in_packet || announced) {
        ambiguity_(LossAmbiguity::end_missing, "the stream's last frames are cut or lost");
    } else if (failed_ > 0) {
        ambiguity_(LossAmbiguity::stray_frames, stray_frames(failed_));
    } else if (current_ && current_->may_hide_packets()) {
        ambiguity_(LossAmbiguity::hidden_packets,
                   "no later packet tells how many the last gap held");
    }
    // The failed frames held a packet, unless they are the rest of one or a lone end mark.
    const uint64_t end_marks = announced || after_end_mark_ || next_announces_end ? 1 : 0;
    missed_ += !in_packet && failed_ > end_marks ? 1 : 0;
    failed_ = 0;
}

void GapTracker::start_stream(const Fragment& fragment, const Choice& choice, uint64_t room)
{
    const uint64_t missed_before = missed_;
    const bool known = choice.kind == Choice::Kind::restart;
    const bool counted = known && (heard_ > 0 || choice.gap.least_frames <= room);
    failed_ -= counted ? std::min(failed_, choice.gap.most_frames) : 0;
    close_current(fragment.announces_end);

    StreamCursor next = origin_;
    if (counted) {
        missed_ += choice.gap.packets;
        next.advance(fragment, choice.gap);
    } else {
        missed_ = std::max(missed_, missed_before + next.join_at(fragment));
        if (heard_ == 0) {
            ambiguity_(LossAmbiguity::joined_late,
                       text_of("the first frame heard is at ", where(fragment),
                               " of its stream; what was sent before it is not counted"));
        } else {
            ambiguity_(
                LossAmbiguity::jump,
                text_of("the stream jumps to ", where(fragment),
                        ", which no gap in it explains; what is missing there is not counted"));
        }
    }
    if (current_) {
        const uint64_t claimed = missed_ - missed_before;
        retire(*current_, false, claimed - std::min(claimed, missed_by_a_new_sender(fragment)));
    }
    current_ = next;
}

GapTracker::Placement GapTracker::add(const Fragment& fragment, uint64_t room)
{
    room_ += room;
    const Choice choice = choose(fragment, room);
    if (choice.kind == Choice::Kind::current) {
        continue_current(fragment, choice.gap);
    } else if (choice.kind == Choice::Kind::dormant) {
        resume(fragment, choice);
    } else {
        start_stream(fragment, choice, room);
    }
    ++heard_;
    missed_at_finish_ = 0;
    const Placement placement{position_ + choice.gap.bytes, choice.gap.bytes,
                              current_->packet_number()};
    position_ = placement.position + fragment.size;
    after_end_mark_ = fragment.is_end_mark();
    if (after_end_mark_) {
        if (current_->may_hide_packets()) {
            ambiguity_(LossAmbiguity::hidden_packets,
                       "the end mark does not tell how many packets the last gap held");
        }
        current_.reset();
    }
    return placement;
}

void GapTracker::finish()
{
    const uint64_t missed_before = missed_;
    close_current(false);
    missed_at_finish_ += missed_ - missed_before;
}

} // namespace idspolar
