// SPDX-License-Identifier: GPL-3.0-or-later
// How a trellis chooses its windows: at first, as stages are decided, and on going back.
#include "drift/pairs.h"
#include "trellis/trellis.h"

#include <cmath>

namespace idspolar {

bool Trellis::fits(const Observation& observation, const Tolerance& tolerance)
{
    const int strip_sections = first_windows(observation, tolerance, nullptr);
    plan_.arrange(windows_, strip_sections, states_.states, bands_);
    return fits_stages(Interval::closed(0, last_stage_before_narrowing(0)));
}

bool Trellis::begin(const Observation& observation,
                    const Tolerance& tolerance,
                    const Deadline& deadline,
                    const KnownDrifts* known)
{
    deadline_ = deadline;
    history_.clear();
    cache_.keep_several(false);
    return add_windows(0, known != nullptr ? known->stages : 0, 0,
                       first_windows(observation, tolerance, known));
}

int Trellis::first_windows(const Observation& observation,
                           const Tolerance& tolerance,
                           const KnownDrifts* known)
{
    if (has_pairs()) {
        count_in_pairs(observation, of_pairs_);
    }
    observation_ = has_pairs() ? &of_pairs_ : &observation;
    ones_ = &observation.ones;
    tolerance_ = tolerance;
    set_leaf_model();
    const ChannelLaw& channel = observation.channel;
    bands_.compute(*observation_, symbols_.section_levels, tolerance);
    if (known != nullptr) {
        windows_ = known->windows;
        return 1;
    }
    prior_windows(symbols_, *observation_, tolerance.window, windows_);

    // Long strips share their tables' rows, but a sloping drift widens them.
    const Interval middle = windows_[shape_.sections_per_segment() / 2];
    const double slope = std::abs(channel.mean_drift());
    const double strip_symbols = middle.size() / std::max(0.25, 6 * slope);
    int strip = 1;
    while (2 * strip * symbols_.stages() <= strip_symbols &&
           shape_.sections_per_segment() % (2 * strip) == 0 &&
           2 * strip * kernels_.lanes <= shape_.sections()) {
        strip *= 2;
    }
    return strip;
}

int Trellis::last_stage_before_narrowing(int first_stage) const
{
    const int stages = shape_.stages();
    if (tolerance_.pruning > 0) {
        // Narrowing pays where whole levels are due anyway, if the windows are still wide and the
        // new ones will be used before they are narrowed again.
        for (int stage = std::max(1, 2 * first_stage); stage < stages; stage *= 2) {
            // The first few stages tell little about the drift, and after the last few there is
            // little left to save.
            const double wide = 8 * stage < stages ? 48 : 4 * stage == stages ? 3 : 5.5;
            const auto first = needs_llrs_.begin() + stage;
            if (plan_.mean_width() > wide && std::find(first, first + stage, 1) != first + stage) {
                return stage - 1;
            }
        }
    }
    return stages - 1;
}

bool Trellis::fits_stages(Interval stages)
{
    return cache_.least_floats(plan_, stages) + messages_.lay_out(plan_, states_) <= most_floats_;
}

bool Trellis::add_windows(int first_stage, int narrowed_at, uint64_t key, int strip_sections)
{
    plan_.arrange(windows_, strip_sections, states_.states, bands_);
    const Interval stages = Interval::closed(first_stage, last_stage_before_narrowing(narrowed_at));
    if (!fits_stages(stages)) {
        return false;
    }
    lay_out(history_.add({stages, key, strip_sections}, windows_));
    return true;
}

void Trellis::lay_out(int entry)
{
    entry_ = entry;
    has_messages_ = false;
    const Interval stages = history_.entry(entry).stages;
    // The cache makes room first, so that the two never hold more than their share together.
    const size_t for_messages = most_floats_ - cache_.least_floats(plan_, stages);
    cache_.reset(plan_, stages, most_floats_ - messages_.keep_at_most(for_messages));
    messages_.arrange(plan_, *observation_, deadline_);
    const size_t symbols =
        plan_.strip_sections() * symbols_.stages() + plan_.batches().back().width;
    scratch_.reserve(3 * (symbols + 1) * kernels_.lanes);
    if (has_pairs()) {
        bit_windows_.resize(windows_.size());
        std::transform(windows_.begin(), windows_.end(), bit_windows_.begin(), [](Interval pairs) {
            return Interval::closed(2 * pairs.begin, 2 * pairs.last());
        });
    }
}

void Trellis::return_to(int entry)
{
    std::copy_n(history_.windows(entry), windows_.size(), windows_.begin());
    plan_.arrange(windows_, history_.entry(entry).strip_sections, states_.states, bands_);
    messages_.lay_out(plan_, states_);
    lay_out(entry);
}

StageSource::Readiness Trellis::enter(Path& path, int stage)
{
    if (const int best = history_.best_for(path, stage); best != entry_) {
        return_to(best);
    }
    if (stage < history_.entry(entry_).stages.end) {
        return Readiness::ready;
    }
    if (history_.is_full()) {
        return Readiness::out_of_windows;
    }
    // Narrowing for each of many paths would take most of the time, so later ones go on without.
    if (const WindowHistory::Entry last = history_.entry(entry_); last.was_narrowed) {
        std::copy_n(history_.windows(entry_), windows_.size(), windows_.begin());
        if (add_windows(last.stages.begin, stage, last.key, last.strip_sections)) {
            return Readiness::ready;
        }
        return_to(entry_);
    }
    history_.entry(entry_).was_narrowed = true;
    narrow(path, stage);
    return add_windows(stage, stage, path.key(stage), 1) ? Readiness::ready
                                                         : Readiness::out_of_memory;
}

// By `stage`, a power of two, a section is that many nodes of known parity. The drift's posterior
// is checked between all of them, so a window needs no spare room for an insertion and a deletion
// that cancel inside the section.
void Trellis::narrow(Path& path, int stage)
{
    const int top = symbols_.section_levels;
    const float jump = jump_weight(stage);
    // An erased node is not the sum of its parts, so burst passes go by whole sections.
    const int level = observation_->bursts.erasure > 0 ? top : top - log2_of(stage);
    const int runs = symbols_.stages() >> level;
    path.retract(stage - 1);
    observe(path, stage - 1);
    const MatrixCache::Slot& slot = *cache_.find(level, path, stage - 1);
    path.commit(stage - 1);

    if (level == top) {
        plus_bits_[1] = path.row(stage - 1);
    } else {
        find_plus_bits(level, path, stage);
    }
    pruning_thresholds(observation_->channel, 1 << level, tolerance_.pruning, thresholds_);
    const Pruning pruning{thresholds_.data(), static_cast<int>(thresholds_.size()), states_.states};
    const ptrdiff_t lanes = kernels_.lanes;
    for (int batch = 0; batch < static_cast<int>(plan_.batches().size()); ++batch) {
        Matrices nodes = plan_.nodes(batch, level, slot.stage == 0, slot.data);
        float* decided = scratch_.reserve((nodes.nodes + (runs + 4) * nodes.rows) * lanes);
        float* room = decided + nodes.nodes * lanes;
        gather_decided(batch, level, decided);
        nodes.nodes = runs;
        for (int index = 0; index < plan_.strip_sections(); ++index) {
            deadline_.check();
            const auto [forward, backward] = messages_.published(batch, index, nodes.rows);
            std::array<Interval, most_lanes> likely;
            drift_kernels_.likely_drifts(nodes, decided, forward, backward, jump, pruning, room,
                                         likely.data());
            for (int lane = 0; lane < plan_.batches()[batch].strips; ++lane) {
                const int section = plan_.first_sections(batch)[lane] + index;
                if (const int first = plan_.window(section).begin; !likely[lane].empty()) {
                    windows_[section] = {first + likely[lane].begin, first + likely[lane].end};
                }
            }
            nodes.data += runs * nodes.node_step;
            decided += runs * lanes;
        }
    }
}

} // namespace idspolar
