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
    search.is_a_glance = false;
    budget_.reset();
}

void FrameJob::run(Decoder& decoder)
{
    search.run(decoder, budget_ ? *budget_ : budget_.emplace(decoder.budget()));
}

void FrameJob::copy_symbols(int spread, const SyncHit* next, const SymbolHistory& history)
{
    constexpr int margin = 16;
    origin_ = std::clamp(sync_.end - spread - sync_bits - margin, history.begin(), history.end());
    origin_ -= origin_ % search.forecast.bits_per_symbol;
    const int64_t wanted = sync_.end + spread + longest_ + sync_bits + margin;
    const int64_t usual = sync_.end + spread + search.forecast.usual_lengths(search.frame_bits).end;
    const int64_t end = std::clamp(next != nullptr ? std::max(next->end + margin, usual) : wanted,
                                   origin_, history.end());
    search.soft.assign(history.soft(origin_), history.soft(end));
    rotate_back(search.soft.data(), search.soft.size(), sync_.rotation);

    const int64_t sliced = std::min(end, history.sliced_end());
    const auto copy_hard = [&](int rotation) {
        hard_.assign(history.hard(std::min(origin_, sliced)), history.hard(sliced));
        rotate_back(hard_.data(), hard_.size(), rotation);
    };
    search.end_rotation = next != nullptr ? (next->rotation - sync_.rotation) & 3 : 0;
    if (next != nullptr) {
        copy_hard(next->rotation);
        prior_before_sync(hard_, static_cast<int>(next->end - origin_), next->distance,
                          search.end ? *search.end : search.end.emplace());
    } else {
        search.end.reset();
    }
    copy_hard(sync_.rotation);
    search.result.status = Status::empty;
}

void FrameJob::set_after(const SyncHit& sync, const SyncHit* next, const SymbolHistory& history)
{
    sync_ = sync;
    has_sync_word_ = true;
    copy_symbols(0, next, history);
    prior_after_sync(hard_, static_cast<int>(sync.end - origin_), search.start);
}

void FrameJob::set_near(
    int64_t start, int spread, int rotation, const SyncHit* next, const SymbolHistory& history)
{
    sync_ = {start, sync_bits, rotation};
    has_sync_word_ = false;
    copy_symbols(spread, next, history);
    search.start.set_uniform(Interval::around(static_cast<int>(start - origin_), spread));
}

} // namespace idspolar
