// SPDX-License-Identifier: GPL-3.0-or-later
#include "trellis/trellis.h"

#include <cmath>

namespace idspolar {
namespace {

// Floats hold the likelihood of 64 bits unscaled, so only matrices that grow longer are rescaled.
constexpr int first_rescaled_level = BurstLaw::last_level;
constexpr int most_unscaled_levels = BurstLaw::most_levels_for_jumps;

} // namespace

Trellis::Trellis(const Shape& shape,
                 const SourceLaw& source,
                 int list_size,
                 const Bits& needs_llrs,
                 size_t most_bytes)
    : shape_(shape), kernels_(TrellisKernels::for_this_cpu()), source_(source),
      needs_llrs_(needs_llrs), plan_(shape, kernels_.lanes), cache_(shape, list_size),
      messages_(shape, kernels_), slots_(shape.section_levels + 1),
      most_floats_(most_bytes / sizeof(float))
{
}

bool Trellis::fits(const Observation& observation, const Tolerance& tolerance)
{
    return plan_stages(0, first_windows(observation, tolerance));
}

bool Trellis::begin(const Observation& observation,
                    const Tolerance& tolerance,
                    const Deadline& deadline)
{
    deadline_ = deadline;
    return lay_out(0, first_windows(observation, tolerance));
}

int Trellis::first_windows(const Observation& observation, const Tolerance& tolerance)
{
    observation_ = &observation;
    tolerance_ = tolerance;
    const ChannelLaw& channel = observation.channel;
    for (int bit = 0; bit < 2; ++bit) {
        std::copy(channel.table[bit].begin(), channel.table[bit].end(),
                  leaf_model_.channel[bit].begin());
    }
    if (observation.bursts.polarity > 0) {
        states_ = with_polarity(source_, observation.bursts.polarity);
    } else {
        states_ = source_;
    }
    state_kernel_.assign(states_.kernel.begin(), states_.kernel.end());
    leaf_model_.states = states_.states;
    leaf_model_.upright_states = source_.states;
    leaf_model_.source = state_kernel_.data();
    bands_.compute(observation, shape_.section_levels, tolerance);
    thresholds_.clear();
    for (int margin = 0; tolerance.pruning > 0; ++margin) {
        const double chance = excursion_chance(channel, shape_.stages(), margin);
        if (chance <= tolerance.pruning) {
            break;
        }
        thresholds_.push_back(static_cast<float>(tolerance.pruning / chance));
    }
    prior_windows(shape_, observation, tolerance.window, windows_);

    // Long strips share their tables' rows, but a sloping drift widens them.
    const Interval middle = windows_[shape_.sections_per_segment() / 2];
    const double slope = std::abs(channel.mean_drift());
    const double strip_bits = middle.size() / std::max(0.25, 6 * slope);
    int strip = 1;
    while (2 * strip * shape_.stages() <= strip_bits && strip < shape_.sections_per_segment() &&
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
            // The first few stages tell little about the drift.
            const double wide = 8 * stage < stages ? 48 : 5.5;
            const auto first = needs_llrs_.begin() + stage;
            if (plan_.mean_width() > wide && std::find(first, first + stage, 1) != first + stage) {
                return stage - 1;
            }
        }
    }
    return stages - 1;
}

bool Trellis::plan_stages(int first_stage, int strip_sections)
{
    plan_.arrange(windows_, strip_sections, states_.states, bands_);
    stages_ = Interval::closed(first_stage, last_stage_before_narrowing(first_stage));
    return cache_.least_floats(plan_, stages_) + messages_.place(plan_, states_) <= most_floats_;
}

bool Trellis::lay_out(int first_stage, int strip_sections)
{
    if (!plan_stages(first_stage, strip_sections)) {
        return false;
    }
    observed_ = false;
    // The cache makes room first, so that the two never hold more than their share together.
    const size_t for_messages = most_floats_ - cache_.least_floats(plan_, stages_);
    cache_.reset(plan_, stages_, most_floats_ - messages_.keep_at_most(for_messages));
    messages_.arrange(plan_, *observation_, deadline_);
    const size_t places = strip_sections * shape_.stages() + plan_.batches().back().width;
    scratch_.reserve(2 * (places + 1) * kernels_.lanes);
    return true;
}

void Trellis::expect(const Path* const* paths, int count, int stage)
{
    cache_.keep_only(paths, count, stage);
}

void Trellis::fill_leaves(int batch, float* storage)
{
    const Matrices table = plan_.table(batch, 0, storage);
    const int places = table.rows / leaf_model_.states + 1;
    const std::vector<float>& ones = observation_->ones;
    const auto received = static_cast<unsigned>(ones.size());
    const ptrdiff_t lanes = kernels_.lanes;
    float* turns = scratch_.data() + places * lanes;
    for (int lane = 0; lane < lanes; ++lane) {
        const int section = plan_.first_sections(batch)[lane];
        const int first = section * shape_.stages() + plan_.window(section).begin;
        float* out = scratch_.data() + lane;
        for (int i = 0; i < places; ++i, out += lanes) {
            const auto place = static_cast<unsigned>(first + i);
            *out = place < received ? ones[place] : 0.5F;
        }
        for (int i = 0; i < places && observation_->bursts.polarity > 0; ++i) {
            turns[i * lanes + lane] = observation_->turn_at(first + i);
        }
    }
    kernels_.leaves(leaf_model_, scratch_.data(), turns, table);
}

const float* Trellis::lanes_of(const uint8_t* bits, int batch, int node, float* out) const
{
    const int* sections = plan_.first_sections(batch);
    static constexpr std::array<float, 2> values{0, 1}; // quicker than converting
    const int lanes = kernels_.lanes;
    for (int lane = 0; lane < lanes; ++lane) {
        out[lane] = values[bits[sections[lane] + node]];
    }
    return out;
}

// A matrix holds the prior of its node's bits so far, which is all that is left of a wrecked one.
void Trellis::add_wrecks(const Matrices& matrices, int level, int stage)
{
    const int states = states_.states;
    const int bits_so_far = 1 + (stage >> (shape_.section_levels - level));
    const float prior = std::ldexp(1.0F / static_cast<float>(states), -bits_so_far);
    wreck_weights_.clear();
    for (int state = 0; state < states; ++state) {
        for (int diagonal = matrices.band.begin; diagonal < matrices.band.end; ++diagonal) {
            const auto drift =
                static_cast<int>(std::floor(static_cast<double>(state + diagonal) / states));
            wreck_weights_.push_back(prior * observation_->bursts.chance(level, drift));
        }
    }
    kernels_.add(matrices, wreck_weights_.data(), states);
}

float Trellis::jump_weight(int decided_stages) const
{
    const float jump = observation_->bursts.jump;
    return jump > 0 && shape_.section_levels <= BurstLaw::most_levels_for_jumps
               ? std::ldexp(jump, -decided_stages)
               : 0;
}

double Trellis::fill_level(int batch, int level, const Path& path, int stage)
{
    const MatrixCache::Slot& slot = *slots_[level];
    if (level == 0) {
        fill_leaves(batch, slot.data);
        return 0;
    }
    const MatrixCache::Slot& below = *slots_[level - 1];
    const bool opening = slot.stage == 0;
    const Matrices in = plan_.nodes(batch, level - 1, below.stage == 0, below.data);
    const Matrices nodes = plan_.nodes(batch, level, opening, slot.data);
    const Matrices out =
        plan_.is_table(batch, level, opening) ? plan_.table(batch, level, slot.data) : nodes;

    const float* decided = nullptr;
    const int places = shape_.stages() >> level;
    for (int place = 0; place < places; ++place) {
        const uint8_t* bits = path.plus_bits(level, place, stage);
        if (bits == nullptr) {
            break;
        }
        for (ptrdiff_t section = 0; section < plan_.strip_sections(); ++section) {
            lanes_of(bits, batch, static_cast<int>(section),
                     scratch_.data() + (section * places + place) * kernels_.lanes);
        }
        decided = scratch_.data();
    }
    kernels_.merge(in, decided, out);
    if (observation_->bursts.wrecks(level)) {
        add_wrecks(out, level, stage);
    }
    if (level < first_rescaled_level || level == shape_.section_levels ||
        shape_.section_levels <= most_unscaled_levels) {
        return 0;
    }
    return kernels_.rescale(out, plan_.batches()[batch].strips) * nodes.nodes / out.nodes;
}

template <class Visit>
double Trellis::for_each_top_node(const Path& path, int stage, const Visit& visit)
{
    const int top = shape_.section_levels;
    int held = top;
    while (held >= 0 && (slots_[held] = cache_.find(held, path, stage)) == nullptr) {
        --held;
    }
    for (int level = held + 1; level <= top; ++level) {
        slots_[level] = cache_.claim(level, path, stage);
        slots_[level]->log_scale = 0;
    }
    for (int batch = 0; batch < static_cast<int>(plan_.batches().size()); ++batch) {
        for (int level = held + 1; level <= top; ++level) {
            deadline_.check();
            slots_[level]->log_scale += fill_level(batch, level, path, stage);
        }
        Matrices node = plan_.nodes(batch, top, stage == 0, slots_[top]->data);
        for (int i = 0; i < node.nodes; ++i, node.data += node.node_step) {
            deadline_.check();
            visit(batch, i, node);
        }
    }
    for (int level = std::max(held + 1, 1); level <= top; ++level) {
        slots_[level]->log_scale += slots_[level - 1]->log_scale;
    }
    return slots_[top]->log_scale;
}

double Trellis::evaluate(const Path& path, int stage, float* llrs)
{
    const double log_scale =
        for_each_top_node(path, stage, [&](int batch, int index, const Matrices& node) {
            messages_.load(batch, index, node, nullptr);
        });
    const double log_likelihood = log_scale + messages_.sweep(jump_weight(stage));
    messages_.publish(plan_);
    evaluate_with_last_messages(path, stage, llrs);
    return log_likelihood;
}

void Trellis::evaluate_with_last_messages(const Path& path, int stage, float* llrs)
{
    const float jump = jump_weight(stage + 1);
    for_each_top_node(path, stage, [&](int batch, int index, const Matrices& node) {
        const float* lanes = scratch_.data();
        messages_.llrs(batch, index, node, jump, scratch_.data());
        const int* sections = plan_.first_sections(batch);
        for (int lane = 0; lane < kernels_.lanes; ++lane) {
            llrs[sections[lane] + index] = lanes[lane];
        }
    });
}

void Trellis::observe(const Path& path, int stage, float weight)
{
    for_each_top_node(path, stage, [&](int batch, int index, const Matrices& node) {
        messages_.load(batch, index, node,
                       lanes_of(path.row(stage), batch, index, scratch_.data()));
    });
    messages_.sweep(jump_weight(stage + 1));
    if (!observed_) {
        messages_.clear_posteriors();
        observed_ = true;
    }
    messages_.add_posteriors(weight);
}

bool Trellis::narrow()
{
    messages_.likely_windows(thresholds_, windows_);
    return lay_out(stages_.end, 1);
}

} // namespace idspolar
