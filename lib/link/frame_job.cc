// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame_job.h"

namespace idspolar {

void FrameJob::prepare(int frame_bits,
                       Interval lengths,
                       const ChannelForecast& forecast,
                       bool thorough)
{
    longest_ = lengths.last();
    search.frame_bits = frame_bits;
    search.forecast = forecast;
    search.thorough = thorough;
}

void FrameJob::copy_symbols(int spread, const SyncHit* next, const SymbolHistory& history)
{
    constexpr int margin = 16;
    origin_ = std::clamp(sync_.end - spread - sync_bits - margin, history.begin(), history.end());
    const int64_t wanted = sync_.end + spread + longest_ + sync_bits + margin;
    const int64_t usual = sync_.end + spread + search.forecast.usual_lengths(search.frame_bits).end;
    const int64_t end = std::clamp(next != nullptr ? std::max(next->end + margin, usual) : wanted,
                                   origin_, history.end());
    const float sign = sync_.inverted ? -1 : 1;
    search.soft.resize(end - origin_);
    std::transform(history.soft(origin_), history.soft(end), search.soft.begin(),
                   [sign](float value) { return sign * value; });

    const int64_t sliced = std::min(end, history.sliced_end());
    hard_.resize(std::max<int64_t>(0, sliced - origin_));
    const uint8_t flip = sync_.inverted ? 1 : 0;
    std::transform(history.hard(sliced) - hard_.size(), history.hard(sliced), hard_.begin(),
                   [flip](uint8_t bit) { return bit ^ flip; });
    search.polarity_changes = next != nullptr && next->inverted != sync_.inverted;
    if (next != nullptr && next->is_inferred) {
        search.end.emplace().set_uniform(
            Interval::around(static_cast<int>(next->end - sync_bits - origin_), inferred_spread));
    } else if (next != nullptr) {
        law_before_sync(hard_, static_cast<int>(next->end - origin_), next->distance,
                        search.end ? *search.end : search.end.emplace(), search.polarity_changes);
    } else {
        search.end.reset();
    }
    search.result.status = Status::empty;
}

void FrameJob::set_after(const SyncHit& sync, const SyncHit* next, const SymbolHistory& history)
{
    sync_ = sync;
    has_sync_word_ = true;
    copy_symbols(0, next, history);
    const auto start = static_cast<int>(sync.end - origin_);
    if (sync.is_inferred) {
        search.start.set_uniform(Interval::around(start, inferred_spread));
    } else {
        law_after_sync(hard_, start, search.start);
    }
}

void FrameJob::set_near(
    int64_t start, int spread, bool inverted, const SyncHit* next, const SymbolHistory& history)
{
    sync_ = {start, sync_bits, inverted};
    has_sync_word_ = false;
    copy_symbols(spread, next, history);
    search.start.set_uniform(Interval::around(static_cast<int>(start - origin_), spread));
}

} // namespace idspolar
