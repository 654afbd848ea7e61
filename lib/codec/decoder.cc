// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/decoder.h"

#include "base/errors.h"
#include "base/limits.h"
#include "channel/assumed_laws.h"
#include "channel/levels.h"
#include "channel/soft_input.h"
#include "code/frame_lengths.h"
#include "codec/encoder.h"
#include "codec/memory.h"
#include "simd/targets.h"

#include <cmath>
#include <numeric>

namespace idspolar {
namespace {

const DecoderOptions& checked(const DecoderOptions& options)
{
    options.check();
    return options;
}

int alignment_lag(const CodeSpec& spec)
{
    constexpr int between_edits = 48;
    if (!spec.guards || spec.guards->half_ones.empty()) {
        return between_edits;
    }
    // Inside a run every diagonal matches, so a wrong one can lead by that much.
    const auto& ones = spec.guards->half_ones;
    return between_edits + 2 * (spec.guards->zeros + *std::max_element(ones.begin(), ones.end()));
}

/// Where flips are much the commoner, a few of them are likelier than a slip there and back.
int slip_cost(const ChannelLaw& channel)
{
    return channel.p_sub() > 2 * (channel.p_ins() + channel.p_del()) ? 2 : 1;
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

/// A try at another reading of the symbols is pointless once a limit has stopped one.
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
    : code_(std::move(code)), options_(checked(options)),
      passes_(passes_up_to(options.list_size, code_.spec().shape.length)),
      lengths_(plausible_lengths(code_.spec())), kernels_(LlrKernels::for_this_cpu()),
      parser_(code_.spec()), search_(code_.spec(), options.list_size), reader_(code_.spec()),
      aligner_(alignment_lag(code_.spec()), slip_cost(code_.spec().channel))
{
    hard_.reserve(lengths_.end);
    ones_.reserve(lengths_.end);
    observation_.ones.reserve(2 * static_cast<size_t>(lengths_.end));
    check_memory();
}

void Decoder::check_memory()
{
    const CodeSpec& spec = code_.spec();
    observation_.channel = with_floors(spec.channel);
    observation_.segments.resize(spec.shape.segments());
    int place = 0;
    for (Segment& segment : observation_.segments) {
        segment.start.set_uniform(Interval::around(place, 0));
        place += spec.shape.segment_length;
        segment.end.set_uniform(Interval::around(place, 0));
    }
    if (!search_.fits(observation_, passes_.front())) {
        refuse_for_memory(spec);
    }
}

bool Decoder::start(size_t count, const Hints* hints, DecodeResult& result)
{
    // A budget shorter than a frame's one path takes only rules out lists.
    constexpr double least_overtime = 0.01;
    started_ = Clock::now();
    if (const double budget = options_.time_budget; budget > 0) {
        const double left = budget - (hints != nullptr ? hints->seconds_spent : 0);
        deadlines_ = {{started_, left}, {started_, left + std::max(budget, least_overtime)}};
    }
    result.reset(count, code_.payload_bytes());
    result.status = Status::misparsed;
    if (count == 0) {
        result.status = Status::empty;
    } else if (hints == nullptr && !lengths_.contains(static_cast<int64_t>(count))) {
        result.status =
            count < static_cast<size_t>(lengths_.begin) ? Status::too_short : Status::too_long;
    }
    return result.status == Status::misparsed;
}

void Decoder::finish(DecodeResult& result) const
{
    result.seconds = std::chrono::duration<double>(Clock::now() - started_).count();
}

Status Decoder::status_after(const ListSearch::Outcome& outcome, Bytes& payload)
{
    using End = ListSearch::End;
    if (outcome.end != End::finished) {
        return outcome.end == End::out_of_time     ? Status::out_of_time
               : outcome.end == End::out_of_memory ? Status::out_of_memory
                                                   : Status::undecodable;
    }
    // The likeliest comes last, so that it is the guess that stays if none passes.
    for (int tried = 0; tried <= search_.paths(); ++tried) {
        const Path& path = search_.path(tried % search_.paths());
        if (reader_.read(path, payload)) {
            sent_.clear();
            append_frame(code_.spec(), path, word_, sent_);
            return Status::ok;
        }
    }
    return Status::undecodable;
}

bool Decoder::is_worth_another_pass(size_t pass, const ListSearch::Outcome& outcome) const
{
    if (pass + 1 == passes_.size() || (outcome.hopeless && passes_[pass].weighs_frozen_stages)) {
        return false;
    }
    const ListRule& next = passes_[pass + 1].list;
    const bool starts_sharing = next.shares > 1 && next.share == 0;
    return !starts_sharing || (outcome.promising && outcome.most_paths == next.size);
}

template <class Parse>
void Decoder::search(const Parse& parse, Passes passes, DecodeResult& result)
{
    const FlushDenormals flush;
    const size_t end = passes == Passes::fast ? 1 : passes_.size();
    for (size_t pass = passes == Passes::after_fast ? 1 : 0; pass < end; ++pass) {
        if (pass > 0 && deadlines_.list.has_passed()) {
            result.list_cut = true;
            return;
        }
        if (!parse(pass)) {
            continue;
        }
        observation_.channel = with_floors(channel_, passes_[pass].error_floor);
        const auto outcome = search_.run(observation_, passes_[pass], deadlines_);
        result.list_size = outcome.most_paths;
        result.list_cut = outcome.deadline_hit;
        result.promising = result.promising || outcome.promising;
        result.best_odds = std::max(result.best_odds, outcome.best_odds);
        result.status = status_after(outcome, result.payload);
        if (result.status != Status::undecodable || !is_worth_another_pass(pass, outcome)) {
            return;
        }
    }
}

void Decoder::search_frame(const Hints* hints, DecodeResult& result)
{
    const FrameEnds* ends = hints != nullptr ? &hints->ends : nullptr;
    // Each pass draws new dithers, which may mend a misparse.
    search([&](size_t pass) { return parser_.parse(hard_, ones_, ends, pass, observation_); },
           hints != nullptr ? hints->passes : Passes::all, result);
    if (result.ok()) {
        const int size = static_cast<int>(hard_.size());
        result.span = aligner_.align(
            sent_, hard_, ends != nullptr ? ends->start.places() : Interval{0, 1},
            ends != nullptr ? ends->end.places() : Interval{size, size + 1}, result.edits);
    }
}

void Decoder::read_hard(const uint8_t* bits, size_t count)
{
    hard_.resize(count);
    std::transform(bits, bits + count, hard_.begin(), [](uint8_t bit) { return hard_bit(bit); });
    ones_.assign(hard_.begin(), hard_.end());
    channel_ = code_.spec().channel;
}

void Decoder::search_soft(
    const float* soft, size_t count, bool blind, const Hints* hints, DecodeResult& result)
{
    const Interval inside = interior(count, hints);
    clean_soft_values(soft, count, blind ? inside : Interval{}, soft_);
    hard_.resize(count);
    std::transform(soft_.begin(), soft_.end(), hard_.begin(), [](float v) { return hard_bit(v); });

    const float estimate =
        blind ? blind_llr_scale(&soft_[inside.begin], inside.size()) : options_.llr_scale;
    const float scale = estimate * (hints != nullptr ? hints->scale_ratio : 1);
    ones_.resize(count);
    const auto convert = [&](int begin, int end) {
        return kernels_.probabilities(soft_.data() + begin, end - begin, scale,
                                      ones_.data() + begin);
    };
    convert(0, inside.begin);
    convert(inside.end, static_cast<int>(count));
    const double flips = convert(inside.begin, inside.end);
    const ChannelLaw& channel = hints != nullptr ? hints->channel : code_.spec().channel;
    channel_ = without_explained_flips(channel, flips / inside.size());
    search_frame(hints, result);
    if (result.ok() && hints != nullptr && estimate > 0) {
        result.llr_scale =
            measured_llr_scale(soft_.data() + result.span.begin, sent_, result.edits);
        result.scale_ratio = result.llr_scale / estimate;
    }
}

void Decoder::search_levels(const float* soft,
                            size_t count,
                            const Hints* hints,
                            DecodeResult& result)
{
    const bool blind = options_.llr_scale == 0;
    const Interval inside = interior(count, hints);
    const Levels levels = find_levels(soft + inside.begin, inside.size(), centred_);
    // Levels of both signs may be lopsided on purpose, so they are tried as they are too. Given
    // LLRs are trusted outright.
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
    failures_in_a_row_ = result.ok() ? 0 : failures_in_a_row_ + 1;
    if (!may_try_again(result) || !is_power_of_two(static_cast<int64_t>(failures_in_a_row_))) {
        return;
    }
    std::transform(hard_.begin(), hard_.end(), hard_.begin(), [](uint8_t bit) { return bit ^ 1; });
    std::transform(ones_.begin(), ones_.end(), ones_.begin(), [](float one) { return 1 - one; });
    inverse_.reset(hard_.size(), code_.payload_bytes());
    search([&](size_t pass) { return parser_.parse(hard_, ones_, nullptr, pass, observation_); },
           Passes::fast, inverse_);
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
        search_frame(nullptr, result);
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
    observation_.ones.assign(bits.begin(), bits.end());
    channel_ = spec.channel;
    parser_.take_blocks(blocks, observation_);
    search([](size_t) { return true; }, Passes::all, result);
    if (result.ok()) {
        align_blocks(bits, result);
    }
    finish(result);
}

void Decoder::align_blocks(const Bits& bits, DecodeResult& result)
{
    const CodeSpec& spec = code_.spec();
    const int length = spec.shape.segment_length;
    std::vector<Edit> edits;
    int place = 0;
    for (int block = 0; block < spec.shape.segments(); ++block) {
        if (block > 0) {
            place += length + 2 * (spec.guards->zeros + spec.guards->half_ones_after(block - 1));
        }
        const Segment& segment = observation_.segments[block];
        aligner_.align({sent_.begin() + place, sent_.begin() + place + length}, bits,
                       segment.start.places(), segment.end.places(), edits);
        for (const Edit& edit : edits) {
            result.edits.push_back({place + edit.place, edit.kind});
        }
    }
}

} // namespace idspolar
