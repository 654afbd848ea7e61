// SPDX-License-Identifier: GPL-3.0-or-later
#include "band/front_end.h"

#include "dsp/signals.h"
#include "simd/targets.h"

#include <numeric>

namespace idspolar {
namespace {

/// For one thread at a time. So many stay in its cache.
constexpr int64_t hops_at_once = 8;
constexpr int64_t never = INT64_MAX;
/// Five deviations of white noise, at 4 samples a symbol. A burst at Es/N0 5 dB makes it there.
constexpr float sure_power_rise = 1.75F;

Complex mean_of(const Complex* samples, size_t count)
{
    return vectors().extent(samples, count).sum / static_cast<float>(count);
}

float variance_of(const Complex* samples, size_t count)
{
    const Extent all = vectors().extent(samples, count);
    const auto size = static_cast<float>(count);
    const float power = all.energy / size;
    return std::max(power - std::norm(all.sum / size), 1e-4F * power); // above DC's rounding
}

template <class T>
void move_into(std::vector<T>& all, std::vector<T> more)
{
    std::move(more.begin(), more.end(), std::back_inserter(all));
}

} // namespace

FrontEnd::FrontEnd(const Grid& grid,
                   const FrameSpans& spans,
                   Channeliser channeliser,
                   Detector detector,
                   std::optional<PreambleFinder> finder,
                   int threads)
    : grid_(grid), stages_(new Stages{std::move(channeliser), std::move(detector)}),
      finder_(std::move(finder)), segmenter_(grid, spans), history_(grid.hop, 0),
      next_block_(-grid.hop / 2), pool_(std::make_shared<Pool>(threads))
{
    forget_spectra();
}

void FrontEnd::forget_spectra()
{
    sums_.fill({Array<double>(2 * grid_.hop / Grid::bins_per_group, 0), 0});
}

const Complex* FrontEnd::at(int64_t sample_index) const
{
    return history_.data() + history_.size() - (end_ - sample_index);
}

void FrontEnd::append(const Complex* samples, size_t count)
{
    const int64_t first_needed = std::min(window_ * grid_.hop, finder_ ? next_block_ : never);
    const size_t kept = end_ - first_needed;
    if (kept < history_.size()) {
        std::copy(at(first_needed), at(end_), history_.data());
    }
    history_.resize(kept + count);
    std::copy_n(samples, count, history_.data() + kept);
    end_ += static_cast<int64_t>(count);
}

/// `samples` start a hop before the window's middle.
SharedWindow FrontEnd::window_of(int64_t index, const Complex* samples) const
{
    if (index > 0) {
        return stages_->channeliser.window(index, samples);
    }
    Samples first(2 * grid_.hop, mean_of(samples + grid_.hop, grid_.hop)); // so DC makes no step
    std::copy_n(samples + grid_.hop, grid_.hop, &first[grid_.hop]);
    return stages_->channeliser.window(index, first.data());
}

void FrontEnd::Chunk::run(std::monostate& /*worker*/)
{
    const FlushDenormals flush;
    const int64_t hop = owner->grid_.hop;
    windows.clear();
    blocks.clear();
    for (int64_t index = start / hop; (index + 1) * hop <= end; ++index) {
        SharedWindow window = owner->window_of(index, owner->at((index - 1) * hop));
        windows.emplace_back(window, owner->stages_->detector.detect(*window));
    }
    const int64_t step = hop / 2;
    for (int64_t first = (start / step - 1) * step; owner->finder_ && first + hop <= end;
         first += step) {
        blocks.push_back(owner->finder_->read(owner->at(first), first));
    }
}

std::vector<SignalBurst> FrontEnd::take_window(Chunk& chunk)
{
    auto [window, detections] = std::move(chunk.windows.front());
    chunk.windows.pop_front();
    ++window_;
    const bool has_signal = std::any_of(detections.begin(), detections.end(),
                                        [](const Detection& each) { return each.is_heard(); });
    const Floats& groups = window->groups;
    const float share = 1 / std::max(std::reduce(groups.begin(), groups.end()), tiny);
    SpectrumSum& sum = sums_[has_signal ? 1 : 0];
    for (size_t i = 0; i < groups.size(); ++i) {
        sum.shares[i] += share * groups[i];
    }
    ++sum.windows;
    return segmenter_.add(window, std::move(detections));
}

void FrontEnd::take_block(Chunk& chunk, Heard& heard)
{
    for (Preamble& preamble : finder_->select(std::move(chunk.blocks.front()), next_block_)) {
        if (preamble.sample_index < 0) { // its start is cut off, which the search allows for
            continue;
        }
        if (preamble.frame_symbols > 0) {
            segmenter_.claim(preamble);
        } else {
            heard.other_preambles.push_back(std::move(preamble));
        }
    }
    chunk.blocks.pop_front();
    next_block_ += grid_.hop / 2;
}

/// Samples that would complete the windows of all before `end`.
Samples FrontEnd::padding(int64_t end) const
{
    return Samples(grid_.hop + wrapped(-end, grid_.hop), mean_of(at(end - grid_.hop), grid_.hop));
}

/// The windows that are not yet whole, as they would be if the input ended there.
std::vector<SharedWindow> FrontEnd::tail(int64_t end) const
{
    const Samples rest = padding(end);
    const int64_t heard = end - window_ * grid_.hop;
    Samples samples(heard + rest.size());
    std::copy(rest.begin(), rest.end(), std::copy_n(at(end - heard), heard, samples.begin()));
    std::vector<SharedWindow> windows;
    for (int64_t i = 0; i * grid_.hop < heard; ++i) {
        windows.push_back(window_of(window_ + 1 + i, &samples[i * grid_.hop]));
    }
    return windows;
}

/// Takes the windows, the blocks and the announced frames that are whole, in order of time.
void FrontEnd::advance(Chunk& chunk, Heard& heard)
{
    for (;;) {
        const int64_t window_end = (window_ + 2) * grid_.hop;
        const int64_t block_end = finder_ ? next_block_ + grid_.hop : never;
        const int64_t frame_end =
            std::max(segmenter_.next_due().value_or(never), window_end - grid_.hop);
        const int64_t now = std::min({window_end, block_end, frame_end});
        if (now > chunk.end) {
            return;
        }
        if (now == block_end && now < window_end) {
            take_block(chunk, heard);
            continue;
        }
        std::vector<SignalBurst> bursts =
            now == window_end ? take_window(chunk) : segmenter_.cut_next(now, tail(now));
        std::vector<Step>& steps = heard.steps;
        if (bursts.empty() && !steps.empty() && steps.back().bursts.empty()) {
            steps.pop_back();
        }
        steps.emplace_back(latest()).bursts = std::move(bursts);
    }
}

FrontEnd::Heard FrontEnd::push(const Complex* samples, size_t count)
{
    const FlushDenormals flush;
    Heard heard;
    const int64_t length = hops_at_once * grid_.hop;
    const auto collect = [&] {
        while (!pool_->empty()) {
            advance(pool_->collect(), heard);
        }
    };
    for (size_t done = 0; done < count;) {
        collect();
        const size_t part = std::min<size_t>(count - done, pool_->depth() * length);
        int64_t start = end_;
        append(samples + done, part);
        for (; start < end_; start += length) {
            Chunk& chunk = pool_->next();
            std::tie(chunk.owner, chunk.start) = std::pair(this, start);
            chunk.end = std::min(start + length, end_);
            pool_->submit();
        }
        done += part;
    }
    if (count == 0 || pool_->depth() == 1) {
        collect();
    }
    return heard;
}

/// Whether the last 32 symbols are louder than those a hop ago. That bridges the time until a
/// window shows a new signal, in which other stations would start too.
bool FrontEnd::has_just_grown_louder() const
{
    const int64_t latest = grid_.hop / 16;
    return end_ >= grid_.hop &&
           variance_of(at(end_ - latest), latest) >
               sure_power_rise * variance_of(at(end_ - grid_.hop), 2 * latest) + tiny;
}

bool FrontEnd::is_busy(bool has_paused) const
{
    const auto goes_on = [&](const Claim& claim) {
        return has_paused ? claim.earliest_end() > end_ : claim.due() > next_block_;
    };
    const std::vector<Claim>& claims = segmenter_.claims();
    return std::any_of(claims.begin(), claims.end(), goes_on) ||
           segmenter_.hears_a_signal(window_) || (!has_paused && has_just_grown_louder());
}

std::vector<SignalBurst> FrontEnd::look_ahead() const
{
    std::vector<SignalBurst> bursts;
    if (end_ == 0) {
        return bursts;
    }
    FrontEnd ending = *this;
    const Samples rest = padding(end_);
    for (const size_t count : {rest.size(), size_t{0}}) {
        for (Step& step : ending.push(rest.data(), count).steps) {
            move_into(bursts, std::move(step.bursts));
        }
    }
    while (ending.segmenter_.next_due()) {
        move_into(bursts, ending.segmenter_.cut_next(end_, {}));
    }
    move_into(bursts, ending.segmenter_.finish());
    for (SignalBurst& burst : bursts) {
        burst.end = std::min<double>(burst.end, end_);
    }
    return bursts;
}

} // namespace idspolar
