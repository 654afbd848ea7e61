// SPDX-License-Identifier: GPL-3.0-or-later
#include "band/segmenter.h"

#include <array>

namespace idspolar {
namespace {

// In windows.
constexpr int windows_looked_back = 3;
constexpr int longest_fade = 4;
/// How far a burst may reach past the middle of the last window that shows it.
constexpr double burst_reach = 2.5;
/// Longer pieces repeat less work, and make their packets wait. The second is in symbols.
constexpr double frames_per_piece = 4;
constexpr double shortest_piece = 8192;

/// Asks about each item once, in order, and lets the question change it.
template <class T, class Predicate>
void remove_where(std::vector<T>& items, const Predicate& goes)
{
    size_t kept = 0;
    for (T& item : items) {
        if (!goes(item)) {
            std::swap(items[kept++], item);
        }
    }
    items.erase(items.begin() + kept, items.end());
}

} // namespace

/// One stray detection must not lead it away.
double Segmenter::Signal::carrier() const
{
    const double last = detections.back().carrier;
    if (detections.size() < 3) {
        return last;
    }
    const auto [low, high] =
        std::minmax(detections.end()[-2].carrier, detections.end()[-3].carrier);
    return std::clamp(last, low, high);
}

Segmenter::Segmenter(const Grid& grid, const FrameSpans& spans) : grid_(grid), spans_(spans) {}

size_t Segmenter::look_back() const { return windows_looked_back + spans_.patience; }

double Segmenter::start_of(const Signal& signal) const
{
    return std::max<double>(signal.own_start, signal.subbands.first_window() * grid_.hop);
}

bool Segmenter::is_at(const Signal& signal, double carrier) const
{
    return grid_.are_near(signal.detections.back().carrier, carrier);
}

std::vector<Segmenter::OpenSignal> Segmenter::open_signals() const
{
    std::vector<OpenSignal> open;
    open.reserve(signals_.size());
    for (const Signal& signal : signals_) {
        open.push_back({signal.detections.back().carrier, start_of(signal)});
    }
    return open;
}

bool Segmenter::hears_a_signal(int64_t window) const
{
    return std::any_of(signals_.begin(), signals_.end(), [window](const Signal& signal) {
        const std::vector<Detection>& all = signal.detections;
        const Detection& last = all.back();
        const bool is_again = all.size() > 1 && all.end()[-2].is_heard() && last.is_heard();
        return !signal.is_followed() && last.window + 1 >= window &&
               (last.is_exact || last.rise > Detection::sure_rise || is_again);
    });
}

double Segmenter::settled(int64_t window) const
{
    double first = (window - static_cast<int64_t>(look_back())) * grid_.hop;
    for (const Claim& claim : claims_) {
        first = claim.is_cut() ? first : std::min(first, claim.start());
    }
    return first;
}

Subbands Segmenter::recent_subbands(double carrier) const
{
    Subbands subbands(grid_);
    for (const SharedWindow& window : recent_) {
        subbands.add(window, carrier);
    }
    return subbands;
}

void Segmenter::claim(const Preamble& preamble)
{
    const Claim& claim = claims_.emplace_back(grid_, preamble, recent_subbands(preamble.carrier));
    remove_where(signals_, [&](Signal& signal) {
        if (is_at(signal, preamble.carrier) && !signal.is_followed()) {
            signal.own_end = claim.start() - spans_.edge * grid_.samples_per_symbol;
            remove_where(signal.detections,
                         [&](const Detection& each) { return claim.covers(each.window); });
        }
        return signal.detections.empty();
    });
}

/// Past the last, if none is awaited.
size_t Segmenter::next_claim() const
{
    const auto next = std::min_element(claims_.begin(), claims_.end(), [](auto& a, auto& b) {
        return std::pair(a.is_cut(), a.due()) < std::pair(b.is_cut(), b.due());
    });
    return next == claims_.end() || next->is_cut() ? claims_.size() : next - claims_.begin();
}

std::optional<int64_t> Segmenter::next_due() const
{
    const size_t next = next_claim();
    return next < claims_.size() ? std::optional(claims_[next].due()) : std::nullopt;
}

std::vector<SignalBurst> Segmenter::cut_next(int64_t end, const std::vector<SharedWindow>& tail)
{
    Claim& claim = claims_.at(next_claim());
    std::vector<SignalBurst> bursts;
    remove_where(signals_, [&](Signal& signal) {
        const bool leads_up =
            signal.own_end < claim.start() && is_at(signal, claim.first_carrier());
        if (leads_up) {
            for (const SharedWindow& window : tail) {
                signal.subbands.add(window, claim.first_carrier());
            }
            bursts.push_back(last_piece(signal, end));
        }
        return leads_up;
    });
    bursts.push_back(claim.cut(end, tail));
    return bursts;
}

Segmenter::Signal Segmenter::new_signal(const Detection& detection) const
{
    Signal signal{recent_subbands(detection.carrier), {}};
    const double sps = grid_.samples_per_symbol;
    for (const Claim& claim : claims_) {
        if (!grid_.are_near(claim.carrier(), detection.carrier)) {
            continue;
        }
        if (claim.start() < detection.window * grid_.hop) {
            signal.own_start = claim.start() + spans_.preamble * sps;
        } else {
            signal.own_end = std::min(signal.own_end, claim.start() - spans_.edge * sps);
        }
    }
    return signal;
}

void Segmenter::associate(const std::vector<Detection>& detections)
{
    std::vector<double> carriers;
    carriers.reserve(signals_.size());
    for (const Signal& signal : signals_) {
        carriers.push_back(signal.is_followed() ? HUGE_VAL : signal.carrier());
    }
    for (const Detection& detection : detections) {
        const auto distance = [&](double other) {
            return grid_.distance(other, detection.carrier);
        };
        const auto near =
            std::min_element(carriers.begin(), carriers.end(),
                             [&](double a, double b) { return distance(a) < distance(b); });
        if (near != carriers.end() && distance(*near) < Grid::most_carrier_change) {
            *near = HUGE_VAL;
            signals_[near - carriers.begin()].detections.push_back(detection);
        } else {
            signals_.emplace_back(new_signal(detection)).detections.push_back(detection);
        }
    }
}

SignalBurst Segmenter::last_piece(const Signal& signal, double end) const
{
    const double reach = signal.detections.back().window + burst_reach + spans_.patience;
    return signal.up_to(std::min(end, reach * grid_.hop), signal.own_end);
}

std::optional<SignalBurst> Segmenter::next_piece(Signal& signal, double end) const
{
    const double sps = grid_.samples_per_symbol;
    const double own_end =
        start_of(signal) + std::max(frames_per_piece * spans_.usual, shortest_piece) * sps;
    if (signal.is_followed() || end < own_end + spans_.reach_after_start * sps) {
        return std::nullopt;
    }
    SignalBurst piece = signal.up_to(end, own_end);
    const auto first =
        static_cast<int64_t>(std::floor((own_end - spans_.reach_before_start * sps) / grid_.hop));
    signal.own_start = own_end;
    signal.subbands.forget_before(first);
    const int64_t kept = std::min(first, signal.detections.back().window);
    remove_where(signal.detections, [&](const Detection& each) { return each.window < kept; });
    return piece;
}

/// Sound is taken to be there all the time, so its frames would wait for a whole piece. This gives
/// them as soon as the level falls.
std::optional<SignalBurst> Segmenter::preview(const Signal& signal, double end)
{
    if (signal.detections.size() < 4 || signal.detections.back().is_heard() ||
        signal.is_followed()) {
        return std::nullopt;
    }
    const auto level = [&](int back) { return signal.detections.end()[-back].level; };
    constexpr double louder = SignalBurst::louder;
    if (std::max(level(4), level(3)) <= louder * std::max(level(2), level(1)) ||
        louder * level(3) <= level(4)) {
        return std::nullopt;
    }
    SignalBurst burst = signal.up_to(end, HUGE_VAL);
    burst.is_preview = true;
    return burst;
}

std::vector<SignalBurst> Segmenter::add(const SharedWindow& window,
                                        std::vector<Detection> detections)
{
    std::vector<bool> is_taken(detections.size());
    remove_where(claims_, [&](Claim& claim) {
        if (const Detection* own = claim.add(window, detections)) {
            is_taken[own - detections.data()] = true;
        }
        return claim.is_over(window->index);
    });
    size_t index = 0;
    remove_where(detections, [&](const Detection&) -> bool { return is_taken[index++]; });
    associate(detections);

    std::vector<SignalBurst> bursts;
    const double end = window->index * grid_.hop;
    remove_where(signals_, [&](Signal& signal) {
        const Detection last = signal.detections.back();
        signal.subbands.add(window, last.carrier);
        const bool has_ended = window->index - last.window >= longest_fade + spans_.patience;
        std::optional<SignalBurst> piece =
            has_ended ? last_piece(signal, end) : next_piece(signal, end);
        if (!piece) {
            piece = preview(signal, end);
        }
        if (piece) {
            bursts.push_back(std::move(*piece));
        }
        return has_ended;
    });
    recent_.push_back(window);
    if (recent_.size() > look_back()) {
        recent_.pop_front();
    }
    return bursts;
}

std::vector<SignalBurst> Segmenter::finish()
{
    std::vector<SignalBurst> bursts;
    bursts.reserve(signals_.size());
    for (const Signal& signal : signals_) {
        bursts.push_back(last_piece(signal, signal.subbands.last_window() * grid_.hop));
    }
    signals_.clear();
    claims_.clear();
    return bursts;
}

} // namespace idspolar
