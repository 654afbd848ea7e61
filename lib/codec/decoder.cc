// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/decoder.h"

#include "base/errors.h"
#include "base/limits.h"
#include "bursts/dips.h"
#include "channel/assumed_laws.h"
#include "channel/levels.h"
#include "channel/soft_input.h"
#include "code/frame_lengths.h"

#include <cmath>
#include <numeric>

namespace idspolar {
namespace {

const DecoderOptions& checked(const DecoderOptions& options)
{
    options.check();
    return options;
}

/// The symbols that surely belong to the frame, and not to what surrounds it in a stream.
Interval interior(size_t count, const Hints* hints)
{
    const Interval all{0, static_cast<int>(count)};
    const Interval inside =
        hints != nullptr ? all.intersection({hints->ends.start.last(), hints->ends.end.first})
                         : all;
    return 4 * inside.size() > all.size() ? inside : all;
}

bool are_llrs(const Hints* hints) { return hints != nullptr && hints->are_llrs; }

/// The floor of a blind estimate of the level, in units of the noise's deviation.
double least_amplitude(const CodeSpec& spec)
{
    if (!spec.is_shortened) {
        return 1; // below this the estimate is mostly noise
    }
    // The estimate matters only near a code's limit, which is about 1.2 dB above Shannon's.
    constexpr double over_shannon = 1.15;
    const double rate = static_cast<double>(spec.message_bits()) / spec.shape.length;
    return over_shannon * std::sqrt(std::exp2(2 * rate) - 1);
}

/// Another interpretation of the symbols is pointless once the time or memory limit was hit.
bool may_try_again(const DecodeResult& result)
{
    return !result.ok() && !result.list_cut && result.status != Status::out_of_memory;
}

} // namespace

void DecoderOptions::check() const
{
    if (list_size < 1 || list_size > limits::max_list_size) {
        refuse("list_size is ", list_size, "; choose from 1 to ", limits::max_list_size);
    }
    if (!(time_budget >= 0 && time_budget < 1e6)) {
        refuse("time_budget is ", time_budget, "; give seconds for each frame, or 0 for no limit");
    }
    if (!(llr_scale >= 0 && std::isfinite(llr_scale))) {
        refuse("llr_scale is ", llr_scale, "; give a positive factor, or 0 to have it estimated");
    }
}

Decoder::Decoder(Code code, const DecoderOptions& options)
    : code_(std::move(code)), options_(checked(options)), lengths_(plausible_lengths(code_.spec())),
      kernels_(LlrKernels::for_this_cpu()),
      word_(code_.spec(), options.list_size, options.bits_per_symbol)
{
    if (options.bits_per_symbol == 2 && QuarterCycleSearch::applies(code_.spec())) {
        quarter_cycles_.emplace(code_.spec(), options.list_size, word_);
    }
}

FrameBudget Decoder::budget() const
{
    return {code_.spec().crc_bits, options_.list_size, options_.time_budget};
}

bool Decoder::start(size_t count, const Hints* hints, DecodeResult& result)
{
    word_.budget = hints != nullptr && hints->budget != nullptr ? hints->budget
                                                                : &own_budget_.emplace(budget());
    result.reset(count, code_.payload_bytes());
    // This stands unless a pass runs, and only guard bands can keep them all from running.
    const Status untried = code_.spec().guards ? Status::misparsed : Status::undecodable;
    result.status = untried;
    if (hints != nullptr && hints->passes == Passes::bursts) {
        result.promising = hints->promising;
        result.best_metric = hints->best_metric;
    }
    if (count == 0) {
        result.status = Status::empty;
    } else if (hints == nullptr && !lengths_.contains(static_cast<int64_t>(count))) {
        result.status =
            count < static_cast<size_t>(lengths_.begin) ? Status::too_short : Status::too_long;
    }
    return result.status == untried;
}

void Decoder::finish(DecodeResult& result) const
{
    if (!result.ok() && result.list_cut) {
        result.status = Status::out_of_time;
    }
    result.seconds = word_.budget->seconds_spent();
}

void Decoder::read_hard(const uint8_t* bits, size_t count)
{
    word_.hard.resize(count);
    std::transform(bits, bits + count, word_.hard.begin(),
                   [](uint8_t bit) { return hard_bit(bit); });
    word_.ones.assign(word_.hard.begin(), word_.hard.end());
    word_.channel = code_.spec().channel;
    word_.weigh_polarity_changes = nullptr;
}

void Decoder::read_soft(const float* soft, size_t count, float scale, const Hints* hints)
{
    word_.hard.resize(count);
    std::transform(soft, soft + count, word_.hard.begin(), [](float v) { return hard_bit(v); });
    word_.ones.resize(count);
    const auto convert = [&](int begin, int end) {
        return kernels_.probabilities(soft + begin, end - begin, scale, word_.ones.data() + begin);
    };
    const Interval inside = interior(count, hints);
    convert(0, inside.begin);
    convert(inside.end, static_cast<int>(count));
    const double flips = convert(inside.begin, inside.end);
    const ChannelLaw& channel = hints != nullptr ? hints->channel : code_.spec().channel;
    word_.channel = without_explained_flips(channel, are_llrs(hints) ? 1 : flips / inside.size());
}

void Decoder::search_later(const Hints* hints, DecodeResult& result)
{
    const Passes wanted = hints != nullptr ? hints->passes : Passes::all;
    const auto is_due = [&](Passes passes) {
        return (wanted == passes || wanted == Passes::all) && may_try_again(result);
    };
    if (is_due(Passes::lists)) {
        word_.decode(Passes::lists, hints, result);
    }
    if (!options_.corrects_bursts) {
        return;
    }
    if (quarter_cycles_ && hints != nullptr && is_due(Passes::bursts)) {
        quarter_cycles_->decode(*hints, result);
    }
    if (is_due(Passes::bursts)) {
        word_.decode(Passes::bursts, hints, result);
    }
}

void Decoder::search_soft(
    const float* soft, size_t count, bool blind, const Hints* hints, DecodeResult& result)
{
    const Interval inside = interior(count, hints);
    clean_soft_values(soft, count, blind ? inside : Interval{}, soft_);
    const float given = are_llrs(hints) ? 1 : options_.llr_scale;
    const float estimate =
        blind ? blind_llr_scale(&soft_[inside.begin], inside.size(), least_amplitude(code_.spec()))
              : given;
    read_soft(soft_.data(), count, estimate * (hints != nullptr ? hints->scale_ratio : 1), hints);

    const Passes wanted = hints != nullptr ? hints->passes : Passes::all;
    if (wanted == Passes::all || wanted == Passes::fast) {
        word_.decode(Passes::fast, hints, result);
    }
    if (wanted != Passes::fast && may_try_again(result)) {
        // Named codes keep the tracker's fixed start, so that their results stay as released.
        const auto first_scale = code_.spec().is_shortened ? std::optional(estimate) : std::nullopt;
        if (blind && tracker_.track(soft, count, inside, first_scale, tracked_)) {
            read_soft(tracked_.data(), count, 1, hints);
        }
        if (options_.bits_per_symbol == 1) { // QPSK keeps its level as it turns
            word_.weigh_polarity_changes = [this, estimate](std::vector<float>& weights) {
                weigh_dips(soft_.data(), soft_.size(), estimate, weights);
            };
        }
        search_later(hints, result);
    }
    if (result.ok() && result.bursts.empty() && hints != nullptr && estimate > 0 &&
        word_.has_plain_edits()) {
        result.llr_scale =
            measured_llr_scale(soft_.data() + result.span.begin, word_.sent(), result.edits);
        result.scale_ratio = result.llr_scale / estimate;
    }
}

void Decoder::search_levels(const float* soft,
                            size_t count,
                            const Hints* hints,
                            DecodeResult& result)
{
    if (are_llrs(hints)) {
        search_soft(soft, count, false, hints, result);
        return;
    }
    const bool blind = options_.llr_scale == 0;
    const Interval inside = interior(count, hints);
    const Levels levels = find_levels(soft + inside.begin, inside.size(), centred_);
    // Levels of opposite signs may be asymmetric on purpose, so they are also tried uncentred. With
    // a given LLR scale, they are only tried that way.
    if (levels.is_offset() && (blind || !levels.straddles_zero())) {
        centre_values(soft, count, levels, centred_);
        search_soft(centred_.data(), count, true, hints, result);
        if (!levels.straddles_zero() || !may_try_again(result)) {
            return;
        }
    }
    search_soft(soft, count, blind, hints, result);
}

// Inverted input fails every time, so the 1st, 2nd, 4th... failure in a row is enough to check.
void Decoder::check_polarity(DecodeResult& result)
{
    // The burst passes take it for a change of polarity at the very start.
    constexpr int very_start = 4;
    if (result.ok() && result.bursts.size() == 1 && result.bursts[0].kind == BurstKind::polarity &&
        result.bursts[0].bit_index < very_start) {
        result.reset(result.received_length, code_.payload_bytes());
        result.status = Status::undecodable;
        result.looks_inverted = true;
        return;
    }
    failures_in_a_row_ = result.ok() ? 0 : failures_in_a_row_ + 1;
    if (!may_try_again(result) || !is_power_of_two(static_cast<int64_t>(failures_in_a_row_))) {
        return;
    }
    Bits& hard = word_.hard;
    std::vector<float>& ones = word_.ones;
    std::transform(hard.begin(), hard.end(), hard.begin(), [](uint8_t bit) { return bit ^ 1; });
    std::transform(ones.begin(), ones.end(), ones.begin(), [](float one) { return 1 - one; });
    inverse_.reset(hard.size(), code_.payload_bytes());
    word_.decode(Passes::fast, nullptr, inverse_);
    result.looks_inverted = inverse_.ok();
}

void Decoder::decode(const uint8_t* bits, size_t count, DecodeResult& result)
{
    if (!start(count, nullptr, result)) {
        return;
    }
    const bool are_bits = std::reduce(bits, bits + count, uint8_t{0}, std::bit_or()) <= 1;
    if (!are_bits) {
        widened_.assign(bits, bits + count);
        search_levels(widened_.data(), count, nullptr, result);
    }
    // Some blocks give any value but 0 for a one.
    if (are_bits || (may_try_again(result) &&
                     std::count(bits, bits + count, 0) > static_cast<ptrdiff_t>(count / 8))) {
        read_hard(bits, count);
        word_.decode(Passes::fast, nullptr, result);
        search_later(nullptr, result);
    }
    check_polarity(result);
    finish(result);
}

void Decoder::decode(const float* soft, size_t count, DecodeResult& result, const Hints* hints)
{
    if (start(count, hints, result)) {
        search_levels(soft, count, hints, result);
        if (hints == nullptr) {
            check_polarity(result);
        }
        finish(result);
    }
}

void Decoder::decode_blocks(const Bits& bits,
                            const std::vector<Interval>& blocks,
                            DecodeResult& result)
{
    const CodeSpec& spec = code_.spec();
    const size_t expected = spec.guards ? spec.shape.segments() : 0;
    if (blocks.size() != expected || expected == 0) {
        refuse("got ", blocks.size(), " blocks, and this code has ", expected,
               " between guard bands; pass one array for each");
    }
    // Blocks come without their guard bands, so they may be short of a frame's length.
    const Hints any_length{};
    if (!start(bits.size(), bits.size() < static_cast<size_t>(lengths_.end) ? &any_length : nullptr,
               result)) {
        return;
    }
    read_hard(bits.data(), bits.size());
    word_.decode_blocks(blocks, result);
    finish(result);
}

} // namespace idspolar
