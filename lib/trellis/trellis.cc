// SPDX-License-Identifier: GPL-3.0-or-later
// The matrices of a trellis, under the windows that trellis_windows.cc chooses.
#include "trellis/trellis.h"

#include "drift/pairs.h"

#include <cmath>

namespace idspolar {
namespace {

// Floats hold the likelihood of 64 bits unscaled, so only matrices that grow longer are rescaled.
constexpr int first_rescaled_level = BurstLaw::last_level + 1;
constexpr int most_unscaled_levels = BurstLaw::most_levels_for_jumps;

} // namespace

Trellis::Trellis(const Shape& shape,
                 int bits_per_symbol,
                 const SourceLaw& source,
                 const Bits& needs_llrs,
                 size_t most_bytes)
    : shape_(shape), symbol_levels_(log2_of(bits_per_symbol)),
      symbols_(has_pairs() ? shape.of_pairs() : shape), kernels_(TrellisKernels::for_this_cpu()),
      drift_kernels_(DriftKernels::for_this_cpu()), source_(source), needs_llrs_(needs_llrs),
      plan_(symbols_, kernels_), cache_(shape, symbol_levels_), messages_(symbols_, kernels_),
      slots_(symbols_.section_levels + 1), plus_bits_(2 * static_cast<size_t>(symbols_.stages())),
      most_floats_(most_bytes / sizeof(float)), history_(shape.sections())
{
}

void Trellis::release()
{
    cache_.release();
    messages_.release();
}

void Trellis::set_leaf_model()
{
    const ChannelLaw& channel = observation_->channel;
    for (int bit = 0; bit < 2; ++bit) {
        std::copy(channel.table[bit].begin(), channel.table[bit].end(),
                  leaf_model_.channel[bit].begin());
    }
    if (observation_->bursts.polarity > 0) {
        states_ = with_polarity(source_, observation_->bursts.polarity);
    } else {
        states_ = source_;
    }
    if (has_pairs()) {
        kernel_of_pairs(states_, state_kernel_);
    } else {
        state_kernel_.assign(states_.kernel.begin(), states_.kernel.end());
    }
    leaf_model_.p_ins = static_cast<float>(channel.p_ins());
    leaf_model_.p_del = static_cast<float>(channel.p_del());
    leaf_model_.p_sub = static_cast<float>(channel.p_sub());
    leaf_model_.states = states_.states;
    leaf_model_.upright_states = source_.states;
    leaf_model_.source = state_kernel_.data();
}

void Trellis::gather_ones(int batch, int symbols, float* out) const
{
    const float* ones = ones_->data();
    const auto received = static_cast<int>(ones_->size());
    const ptrdiff_t lanes = kernels_.lanes;
    const int bits_per_symbol = 1 << symbol_levels_;
    for (int lane = 0; lane < lanes; ++lane) {
        const int section = plan_.first_sections(batch)[lane];
        const int first = section * shape_.stages() + plan_.window(section).begin * bits_per_symbol;
        const int count = symbols * bits_per_symbol;
        const Interval held = Interval{-first, received - first}.intersection({0, count});
        for (int i = 0; held.size() < count && i < count; ++i) {
            out[i * lanes + lane] = 0.5F;
        }
#pragma GCC unroll 4
        for (int i = held.begin; i < held.end; ++i) {
            out[i * lanes + lane] = ones[first + i];
        }
    }
}

void Trellis::fill_leaves(int batch, const Matrices& out, const float* decided)
{
    const int symbols = out.rows / leaf_model_.states + out.nodes;
    const ptrdiff_t lanes = kernels_.lanes;
    // After the decided bits, of which there are fewer than symbols.
    float* ones = scratch_.data() + symbols * lanes;
    gather_ones(batch, symbols, ones);
    if (has_pairs()) {
        kernels_.pair_leaves(leaf_model_, ones, decided, out);
        return;
    }
    float* polarity_weights = ones + symbols * lanes;
    for (int lane = 0; lane < lanes && observation_->bursts.polarity > 0; ++lane) {
        const int section = plan_.first_sections(batch)[lane];
        const int first = section * shape_.stages() + plan_.window(section).begin;
        for (int i = 0; i < symbols; ++i) {
            polarity_weights[i * lanes + lane] = observation_->polarity_weight_at(first + i);
        }
    }
    kernels_.leaves(leaf_model_, ones, polarity_weights, out);
}

// A matrix holds the prior of its node's bits so far, which is all that is left of an erased one.
void Trellis::add_erasures(const Matrices& matrices, int level, int stage)
{
    const int states = states_.states;
    const int bits_so_far = 1 + (stage >> (symbols_.section_levels - level));
    const float prior = std::ldexp(1.0F / static_cast<float>(states), -bits_so_far);
    erasure_weights_.clear();
    for (int state = 0; state < states; ++state) {
        for (int diagonal = matrices.band.begin; diagonal < matrices.band.end; ++diagonal) {
            const auto drift =
                static_cast<int>(std::floor(static_cast<double>(state + diagonal) / states));
            erasure_weights_.push_back(prior * observation_->bursts.chance(level, drift));
        }
    }
    kernels_.add(matrices, erasure_weights_.data(), states);
}

float Trellis::jump_weight(int decided_stages) const
{
    const float jump = observation_->bursts.jump;
    return jump > 0 && shape_.section_levels <= BurstLaw::most_levels_for_jumps
               ? std::ldexp(jump, -decided_stages)
               : 0;
}

void Trellis::find_plus_bits(int level, const Path& path, int stage)
{
    const int runs = symbols_.stages() >> level;
    plus_bits_[runs] = path.plus_bits(symbol_levels_ + level, 0, stage);
    for (int run = 1; run < runs && plus_bits_[runs] != nullptr; ++run) {
        plus_bits_[runs + run] = path.plus_bits(symbol_levels_ + level, run, stage);
    }
}

/// Null for a minus step.
const float* Trellis::gather_decided(int batch, int level, float* out) const
{
    const int runs = symbols_.stages() >> level;
    if (plus_bits_[runs] == nullptr) {
        return nullptr;
    }
    kernels_.gather_bits(&plus_bits_[runs], runs, plan_.first_sections(batch),
                         plan_.strip_sections(), out);
    return out;
}

inline Matrices Trellis::merge_level(int batch, int level, const Matrices& below)
{
    const MatrixCache::Slot& slot = *slots_[level];
    const bool opening = slot.stage == 0;
    const Merges& merges = plan_.merges(batch, level, opening);
    const float* decided = gather_decided(batch, level, scratch_.data());
    (decided != nullptr ? merges.plus : merges.minus)(
        below, decided, plan_.computed(batch, level, opening, slot.data));
    return plan_.nodes(batch, level, opening, slot.data);
}

void Trellis::finish_level(int batch, int level, int stage)
{
    MatrixCache::Slot& slot = *slots_[level];
    const Matrices out = plan_.computed(batch, level, slot.stage == 0, slot.data);
    const int bit_level = symbol_levels_ + level;
    if (observation_->bursts.erases(level) && bit_level <= BurstLaw::last_level) {
        add_erasures(out, level, stage);
    }
    if (shape_.section_levels > most_unscaled_levels && bit_level >= first_rescaled_level &&
        bit_level < shape_.section_levels) {
        const int nodes = plan_.nodes(batch, level, false, slot.data).nodes;
        slot.log_scale += kernels_.rescale(out, plan_.batches()[batch].strips) * nodes / out.nodes;
    }
}

template <class Visit>
double Trellis::for_each_top_node(const Path& path, int stage, const Visit& visit)
{
    const int top = symbols_.section_levels;
    int held = top;
    while (held >= 0 && (slots_[held] = cache_.find(held, path, stage)) == nullptr) {
        --held;
    }
    for (int level = held + 1; level <= top; ++level) {
        slots_[level] = cache_.claim(level, path, stage);
        slots_[level]->log_scale = 0;
        find_plus_bits(level, path, stage);
    }
    const bool needs_finish =
        observation_->bursts.erasure > 0 || shape_.section_levels > most_unscaled_levels;
    const MatrixCache::Slot& lowest = *slots_[std::max(held, 0)];
    const auto batches = static_cast<int>(plan_.batches().size());
    for (int batch = 0; batch < batches; ++batch) {
        if (held < 0) {
            fill_leaves(batch, plan_.computed(batch, 0, lowest.stage == 0, lowest.data),
                        gather_decided(batch, 0, scratch_.data()));
        }
        Matrices node = plan_.nodes(batch, std::max(held, 0), lowest.stage == 0, lowest.data);
        for (int level = std::max(held, 0) + 1; level <= top; ++level) {
            deadline_.check();
            node = merge_level(batch, level, node);
            if (needs_finish) {
                finish_level(batch, level, stage);
            }
        }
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

std::optional<double> Trellis::evaluate(const Path& path, int stage, bool may_reuse, float* llrs)
{
    std::optional<double> log_likelihood;
    if (!may_reuse || !has_messages_) {
        const double log_scale =
            for_each_top_node(path, stage, [&](int batch, int index, const Matrices& node) {
                messages_.load(batch, index, node, nullptr);
            });
        log_likelihood = log_scale + messages_.sweep(jump_weight(stage));
        messages_.publish(plan_);
        has_messages_ = true;
    }
    const float jump = jump_weight(stage + 1);
    for_each_top_node(path, stage, [&](int batch, int index, const Matrices& node) {
        const auto [forward, backward] = messages_.published(batch, index, node.rows);
        kernels_.ratios(node, forward, backward, jump, plan_.first_sections(batch), llrs + index);
    });
    kernels_.take_logs(llrs, shape_.sections());
    return log_likelihood;
}

void Trellis::observe(const Path& path, int stage)
{
    for_each_top_node(path, stage, [&](int batch, int index, const Matrices& node) {
        const uint8_t* bits = path.row(stage) + index;
        kernels_.gather_bits(&bits, 1, plan_.first_sections(batch), 1, scratch_.data());
        messages_.load(batch, index, node, scratch_.data());
    });
    messages_.sweep(jump_weight(stage + 1));
    messages_.publish(plan_);
}

} // namespace idspolar
