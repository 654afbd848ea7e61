// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/trellis_kernels.h"

#include "simd/merge_kernels.h"
#include "simd/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/trellis_kernels.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include "simd/lanes-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace idspolar::HWY_NAMESPACE {
namespace {

template <bool has_states>
void fill_leaves(const LeafModel model,
                 const float* ones,
                 const float* polarity_weights,
                 const Matrices out)
{
    const int states = has_states ? model.states : 1;
    const Vector two = hn::Set(tag, 2);
    if (states > 1) {
        std::fill_n(out.data, entry(out, out.rows, out.rows + out.band.begin), 0.0F);
    }
    for (int symbol_index = 0; symbol_index * states < out.rows; ++symbol_index, ones += lanes()) {
        // Likelihoods are ratios to a random symbol's, so that paths of any length compare.
        const Vector first1 = hn::Mul(two, hn::Load(tag, ones));
        const Vector first0 = hn::Sub(two, first1);
        const Vector second1 = hn::Mul(two, hn::Load(tag, ones + lanes()));
        const Vector second0 = hn::Sub(two, second1);
        for (int passed = 0; passed < 2; ++passed) {
            const auto& law = model.channel[passed];
            const auto mix = [&](int column, Vector zero, Vector one) HWY_ATTR {
                return hn::MulAdd(hn::Set(tag, law[column]), zero,
                                  hn::Mul(hn::Set(tag, law[column + 1]), one));
            };
            const Vector deleted = hn::Set(tag, law[0]);
            const Vector single = mix(1, first0, first1);
            const Vector pair = hn::MulAdd(first0, mix(3, second0, second1),
                                           hn::Mul(first1, mix(5, second0, second1)));
            for (int from = 0; from < states; ++from) {
                for (int to = 0; to < states; ++to) {
                    const int bit = !has_states || to < model.upright_states ? passed : 1 - passed;
                    Vector prior = hn::Set(tag, model.source[(bit * states + from) * states + to]);
                    if (has_states &&
                        (from < model.upright_states) != (to < model.upright_states)) {
                        prior = hn::Mul(prior,
                                        hn::Load(tag, polarity_weights + symbol_index * lanes()));
                    }
                    float* middle =
                        out.data + bit * lanes() +
                        entry(out, symbol_index * states + from, symbol_index * states + to);
                    hn::Store(hn::Mul(prior, deleted), tag, middle - 2 * lanes() * states);
                    hn::Store(hn::Mul(prior, single), tag, middle);
                    hn::Store(hn::Mul(prior, pair), tag, middle + 2 * lanes() * states);
                }
            }
        }
    }
}

void leaves(const LeafModel& model,
            const float* ones,
            const float* polarity_weights,
            const Matrices& out)
{
    (model.states > 1 ? fill_leaves<true> : fill_leaves<false>)(model, ones, polarity_weights, out);
}

/// For each pair of bits that may have been sent, its likelihood over a random pair's.
HWY_INLINE std::array<Vector, 4> fit_pair(const float* ones, float p_sub)
{
    const Vector gain = hn::Set(tag, 2 - 4 * p_sub);
    const Vector least = hn::Set(tag, 2 * p_sub);
    const Vector first1 = hn::MulAdd(gain, hn::Load(tag, ones), least);
    const Vector second1 = hn::MulAdd(gain, hn::Load(tag, ones + lanes()), least);
    const Vector first0 = hn::Sub(hn::Set(tag, 2), first1);
    const Vector second0 = hn::Sub(hn::Set(tag, 2), second1);
    return {hn::Mul(first0, second0), hn::Mul(first0, second1), hn::Mul(first1, second0),
            hn::Mul(first1, second1)};
}

template <bool plus>
HWY_INLINE void pair_leaf(const LeafModel& model,
                          const float* ones,
                          const float* decided,
                          const Matrices& shape,
                          float* out)
{
    const int states = model.states;
    const auto swapped = hn::Gt(plus ? hn::Load(tag, decided) : hn::Zero(tag), hn::Zero(tag));
    const Vector one = hn::Set(tag, 1);
    // By the change of drift: the pair is deleted, arrives, or arrives after an inserted one.
    const std::array chances{model.p_del, 1 - model.p_del - model.p_ins, model.p_ins};
    std::array<std::array<Vector, 4>, 3> fits{{{one, one, one, one}}};
    fits[2] = fit_pair(ones, model.p_sub);
    for (int symbol_index = 0; symbol_index * states < shape.rows; ++symbol_index) {
        ones += 2 * lanes();
        fits[1] = fits[2];
        fits[2] = fit_pair(ones, model.p_sub);
        for (int move = 0; move < states * states; ++move) {
            const int to = move % states;
            const int inversion = to < model.upright_states ? 0 : 3;
            for (int step = 0; step < 3; ++step) {
                const auto p = [&](int pair) HWY_ATTR {
                    const float prior = model.source[pair * states * states + move];
                    return hn::Mul(hn::Set(tag, prior * chances[step]),
                                   fits[step][pair ^ inversion]);
                };
                float* at = out + entry(shape, symbol_index * states + move / states,
                                        (symbol_index + step - 1) * states + to);
                hn::Store(plus ? hn::IfThenElse(swapped, p(2), p(0)) : hn::Add(p(0), p(3)), tag,
                          at);
                hn::Store(plus ? hn::IfThenElse(swapped, p(1), p(3)) : hn::Add(p(2), p(1)), tag,
                          at + lanes());
            }
        }
    }
}

void pair_leaves(const LeafModel& model,
                 const float* ones,
                 const float* decided,
                 const Matrices& out)
{
    for (ptrdiff_t node = 0; node < out.nodes; ++node, ones += 2 * lanes()) {
        float* target = out.data + node * out.node_step;
        if (model.states > 1) {
            std::fill_n(target, entry(out, out.rows, out.rows + out.band.begin), 0.0F);
        }
        if (decided != nullptr) {
            pair_leaf<true>(model, ones, decided + node * lanes(), out, target);
        } else {
            pair_leaf<false>(model, ones, nullptr, out, target);
        }
    }
}

void gather_bits(
    const uint8_t* const* rows, int count, const int* sections, int strip_sections, float* out)
{
    const hn::Rebind<int32_t, Tag> words;
    const auto offsets = hn::LoadU(words, sections);
    for (int section = 0; section < strip_sections; ++section) {
        for (int row = 0; row < count; ++row, out += lanes()) {
            const auto* first = reinterpret_cast<const int32_t*>(rows[row] + section);
            const auto bits = hn::And(hn::GatherOffset(words, first, offsets), hn::Set(words, 1));
            hn::Store(hn::ConvertTo(tag, bits), tag, out);
        }
    }
}

void add(const Matrices& matrices, const float* weights, int states)
{
    const ptrdiff_t diagonals = matrices.band.size();
    for (int node = 0; node < matrices.nodes; ++node) {
        float* at = matrices.data + node * matrices.node_step;
        for (int row = 0; row < matrices.rows; ++row) {
            const float* for_row = weights + row % states * diagonals;
            for (int i = 0; i < 2 * diagonals; ++i, at += lanes()) {
                hn::Store(hn::Add(hn::Load(tag, at), hn::Set(tag, for_row[i / 2])), tag, at);
            }
        }
    }
}

double rescale(const Matrices& matrices, int counted_lanes)
{
    double log_scale = 0;
    for (int node = 0; node < matrices.nodes; ++node) {
        const auto for_each_entry = [&](const auto& visit) HWY_ATTR {
            for (int row = 0; row < matrices.rows; ++row) {
                const Interval held = columns(matrices, row);
                float* at =
                    matrices.data + node * matrices.node_step + entry(matrices, row, held.begin);
                for (int i = 0; i < 2 * held.size(); ++i, at += lanes()) {
                    visit(at);
                }
            }
        };
        Vector largest = hn::Set(tag, message_floor);
        for_each_entry([&](float* at) HWY_ATTR { largest = hn::Max(largest, hn::Load(tag, at)); });
        const Vector factor = hn::Div(hn::Set(tag, 1), largest);
        for_each_entry([&](float* at)
                           HWY_ATTR { hn::Store(hn::Mul(factor, hn::Load(tag, at)), tag, at); });
        const Vector logs =
            hn::IfThenElseZero(hn::FirstN(tag, counted_lanes), hn::Log(tag, largest));
        log_scale += hn::GetLane(hn::SumOfLanes(tag, logs));
    }
    return log_scale;
}

/// Writes lane i of the four vectors side by side at out + i * step.
HWY_INLINE void
store_transposed(Vector r0, Vector r1, Vector r2, Vector r3, float* out, size_t step)
{
#if HWY_TARGET == HWY_SCALAR
    (void)step;
    hn::StoreInterleaved4(r0, r1, r2, r3, tag, out);
#else
    const Vector lower02 = hn::InterleaveLower(tag, r0, r2);
    const Vector lower13 = hn::InterleaveLower(tag, r1, r3);
    const Vector upper02 = hn::InterleaveUpper(tag, r0, r2);
    const Vector upper13 = hn::InterleaveUpper(tag, r1, r3);
    HWY_ALIGN float staged[4][most_lanes];
    hn::Store(hn::InterleaveLower(tag, lower02, lower13), tag, staged[0]);
    hn::Store(hn::InterleaveUpper(tag, lower02, lower13), tag, staged[1]);
    hn::Store(hn::InterleaveLower(tag, upper02, upper13), tag, staged[2]);
    hn::Store(hn::InterleaveUpper(tag, upper02, upper13), tag, staged[3]);
    for (int block = 0; block < lanes(); block += 4) {
        for (int i = 0; i < 4; ++i, out += step) {
            hwy::CopyBytes<4 * sizeof(float)>(&staged[i][block], out);
        }
    }
#endif
}

void unzip(const Matrices& node_ref, const float* decided, float* out, int stride, size_t step)
{
    const Matrices node = node_ref;
    const Vector one = hn::Set(tag, 1);
    const Vector weight1 = decided != nullptr ? hn::Load(tag, decided) : one;
    const Vector weight0 = decided != nullptr ? hn::Sub(one, weight1) : one;
    with_shape(
        node, [&](const int rows, const int begin, const int end) HWY_ATTR IDSPOLAR_ALWAYS_INLINE {
#pragma GCC unroll 2
            for (int row = 0; row < rows; row += 4) {
#pragma GCC unroll 7
                for (int diagonal = begin; diagonal < end; ++diagonal) {
                    const auto value = [&](int r) HWY_ATTR {
                        if (r >= rows || !is_below(r + diagonal, rows)) {
                            return hn::Zero(tag);
                        }
                        const float* at =
                            node.data + (r * (end - begin) + diagonal - begin) * 2 * lanes();
                        return hn::MulAdd(weight0, hn::Load(tag, at),
                                          hn::Mul(weight1, hn::Load(tag, at + lanes())));
                    };
                    store_transposed(value(row), value(row + 1), value(row + 2), value(row + 3),
                                     out + row + ptrdiff_t{diagonal - begin} * stride, step);
                }
            }
        });
}

template <bool forward>
HWY_INLINE float pass_message(const SectionStep& step, float floor)
{
    constexpr hn::CappedTag<float, step_row_multiple> run;
    const auto run_lanes = static_cast<int>(hn::Lanes(run));
    const float* in =
        forward ? step.forward_in - step.band.begin : step.backward_in + step.band.begin;
    const float* first_weights = forward ? step.matrix - step.band.begin : step.matrix;
    const ptrdiff_t weight_step = forward ? step.stride - 1 : step.stride;
    const ptrdiff_t diagonals = step.band.size();
    float* out = forward ? step.forward_out : step.backward_out;
    const auto product = [&](int row) HWY_ATTR {
        auto sum = hn::Set(run, floor);
        const float* weights = first_weights + row;
        const float* from = in + row;
        for (const float* last = from + (forward ? -1 : 1) * diagonals; from != last;
             from += forward ? -1 : 1, weights += weight_step) {
            sum = hn::MulAdd(hn::LoadU(run, weights), hn::LoadU(run, from), sum);
        }
        return sum;
    };
    const auto first = product(0);
    if (step.rows <= run_lanes) {
        const auto total = hn::SumOfLanes(run, first);
        hn::StoreU(hn::Div(first, total), run, out);
        return hn::GetLane(total);
    }
    auto total = first;
    for (int row = run_lanes; row < step.rows; row += run_lanes) {
        const auto sum = product(row);
        total = hn::Add(total, sum);
        hn::StoreU(sum, run, out + row);
    }
    total = hn::SumOfLanes(run, total);
    hn::StoreU(hn::Div(first, total), run, out);
    for (int row = run_lanes; row < step.rows; row += run_lanes) {
        hn::StoreU(hn::Div(hn::LoadU(run, out + row), total), run, out + row);
    }
    return hn::GetLane(total);
}

void sweep(const SectionStep* steps, int count, float jump, float* growth)
{
    // Each direction waits on its own last step, so they take turns to hide the latency.
    for (int i = 0; i < count; ++i) {
        growth[i] = pass_message<true>(steps[i], message_floor + jump);
        pass_message<false>(steps[count - 1 - i], message_floor + jump);
    }
}

void ratios(const Matrices& node_ref,
            const float* forward,
            const float* backward,
            float jump,
            const int* sections,
            float* out)
{
    const Matrices node = node_ref;
    constexpr float smallest_weight = 1e-36F;
    Vector weight0 = hn::Set(tag, smallest_weight + jump);
    Vector weight1 = weight0;
    with_shape(
        node, [&](const int rows, const int begin, const int end) HWY_ATTR IDSPOLAR_ALWAYS_INLINE {
            const float* at = node.data;
#pragma GCC unroll 5
            for (int row = 0; row < rows; ++row) {
                Vector onward0 = hn::Zero(tag);
                Vector onward1 = onward0;
#pragma GCC unroll 7
                for (int diagonal = begin; diagonal < end; ++diagonal, at += 2 * lanes()) {
                    if (is_below(row + diagonal, rows)) {
                        const Vector rest = hn::Load(tag, backward + (row + diagonal) * lanes());
                        onward0 = hn::MulAdd(hn::Load(tag, at), rest, onward0);
                        onward1 = hn::MulAdd(hn::Load(tag, at + lanes()), rest, onward1);
                    }
                }
                const Vector so_far = hn::Load(tag, forward + row * lanes());
                weight0 = hn::MulAdd(so_far, onward0, weight0);
                weight1 = hn::MulAdd(so_far, onward1, weight1);
            }
        });
    hn::ScatterIndex(hn::Div(weight0, weight1), tag, out,
                     hn::LoadU(hn::Rebind<int32_t, Tag>(), sections));
}

void take_logs(float* ratios, int count)
{
    constexpr float largest = 2.35e17F; // an LLR of 40
    int i = 0;
    const auto convert = [&](auto run) HWY_ATTR {
        for (const auto step = static_cast<int>(hn::Lanes(run)); i + step <= count; i += step) {
            const auto ratio = hn::Clamp(hn::LoadU(run, ratios + i), hn::Set(run, 1 / largest),
                                         hn::Set(run, largest));
            hn::StoreU(hn::Log(run, ratio), run, ratios + i);
        }
    };
    convert(tag);
    convert(hn::CappedTag<float, 1>());
}

} // namespace

TrellisKernels trellis_kernels()
{
    return {static_cast<int>(lanes()),
            leaves,
            pair_leaves,
            gather_bits,
            nullptr,
            add,
            rescale,
            unzip,
            sweep,
            ratios,
            take_logs};
}

} // namespace idspolar::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace idspolar {

HWY_EXPORT(trellis_kernels);

TrellisKernels TrellisKernels::for_this_cpu()
{
    TrellisKernels kernels{};
    with_simd_target([&] { kernels = HWY_DYNAMIC_DISPATCH(trellis_kernels)(); });
    kernels.merges_for = merge_chooser_for_this_cpu();
    return kernels;
}

} // namespace idspolar
#endif
