// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/decoder.h"

#include "base/errors.h"
#include "base/limits.h"
#include "channel/assumed_laws.h"
#include "channel/soft_input.h"
#include "codec/encoder.h"
#include "simd/targets.h"

#include <cmath>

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

const char* name_of(Status status)
{
    constexpr std::array names{"ok", "undecodable", "misparsed", "empty", "too_short", "too_long"};
    return names[static_cast<size_t>(status)];
}

int DecodeResult::count(EditKind kind) const
{
    return static_cast<int>(std::count_if(edits.begin(), edits.end(),
                                          [kind](const Edit& e) { return e.kind == kind; }));
}

Decoder::Decoder(Code code, const DecoderOptions& options)
    : code_(std::move(code)), options_(checked(options)),
      passes_(passes_up_to(options.list_size, code_.spec().shape.length)),
      kernels_(LlrKernels::for_this_cpu()), parser_(code_.spec()),
      search_(code_.spec(), options.list_size), reader_(code_.spec()),
      aligner_(alignment_lag(code_.spec()), slip_cost(code_.spec().channel))
{
    // From a perfect channel to well past what the design's channel does.
    const ChannelLaw& channel = code_.spec().channel;
    const double bits = code_.frame_bits();
    const double slack =
        16 + 8 * std::sqrt(bits * channel.drift_variance()) + bits * (1 - code_.rate()) / 8;
    const double drift = bits * channel.mean_drift();
    shortest_ = static_cast<size_t>(std::max(1.0, bits + std::min(0.0, drift) - slack));
    longest_ = static_cast<size_t>(bits + std::max(0.0, drift) + slack);
    hard_.reserve(longest_);
    ones_.reserve(longest_);
    observation_.ones.reserve(2 * longest_);
}

bool Decoder::start(size_t count, bool check_length, DecodeResult& result)
{
    started_ = Clock::now();
    result.payload.assign(code_.payload_bytes(), 0);
    result.list_size = 0;
    result.list_cut = false;
    result.received_length = count;
    result.seconds = 0;
    result.edits.clear();
    result.span = {};
    result.llr_scale = 0;
    result.scale_ratio = 1;
    result.status = Status::misparsed;
    if (count == 0) {
        result.status = Status::empty;
    } else if (check_length && count < shortest_) {
        result.status = Status::too_short;
    } else if (check_length && count > longest_) {
        result.status = Status::too_long;
    }
    return result.status == Status::misparsed;
}

void Decoder::finish(DecodeResult& result) const
{
    result.seconds = std::chrono::duration<double>(Clock::now() - started_).count();
}

bool Decoder::check_paths(DecodeResult& result)
{
    // The likeliest comes last, so that it is the guess that stays if none passes.
    for (int tried = 0; tried <= search_.paths(); ++tried) {
        const Path& path = search_.path(tried % search_.paths());
        if (reader_.read(path, result.payload)) {
            sent_.clear();
            append_frame(code_.spec(), path, word_, sent_);
            return true;
        }
    }
    return false;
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
void Decoder::search(const Parse& parse, bool quick, DecodeResult& result)
{
    const FlushDenormals flush;
    const auto budget = std::chrono::duration<double>(options_.time_budget);
    const auto deadline = options_.time_budget > 0
                              ? started_ + std::chrono::duration_cast<Clock::duration>(budget)
                              : Clock::time_point::max();
    for (size_t pass = 0; pass < passes_.size() && !(quick && pass > 0); ++pass) {
        if (pass > 0 && Clock::now() > deadline) {
            result.list_cut = true;
            return;
        }
        if (!parse(pass)) {
            continue;
        }
        observation_.channel = with_floors(channel_, passes_[pass].error_floor);
        const auto outcome = search_.run(observation_, passes_[pass], deadline);
        result.list_size = outcome.most_paths;
        result.list_cut = outcome.deadline_hit;
        result.status = outcome.finished && check_paths(result) ? Status::ok : Status::undecodable;
        if (result.ok() || !is_worth_another_pass(pass, outcome)) {
            return;
        }
    }
}

void Decoder::search_frame(const Hints* hints, DecodeResult& result)
{
    const FrameEnds* ends = hints != nullptr ? &hints->ends : nullptr;
    // Each pass draws new dithers, which may mend a misparse.
    search([&](size_t pass) { return parser_.parse(hard_, ones_, ends, pass, observation_); },
           hints != nullptr && hints->quick, result);
    if (result.ok()) {
        const int size = static_cast<int>(hard_.size());
        const auto places = [](const EndLaw& law) { return Interval{law.first, law.last() + 1}; };
        result.span = aligner_.align(
            sent_, hard_, ends != nullptr ? places(ends->start) : Interval{0, 1},
            ends != nullptr ? places(ends->end) : Interval{size, size + 1}, result.edits);
    }
}

void Decoder::decode(const uint8_t* bits, size_t count, DecodeResult& result)
{
    if (start(count, true, result)) {
        hard_.resize(count);
        std::transform(bits, bits + count, hard_.begin(),
                       [](uint8_t bit) { return hard_bit(bit); });
        ones_.assign(hard_.begin(), hard_.end());
        channel_ = code_.spec().channel;
        search_frame(nullptr, result);
        finish(result);
    }
}

void Decoder::decode(const float* soft, size_t count, DecodeResult& result, const Hints* hints)
{
    if (!start(count, hints == nullptr, result)) {
        return;
    }
    const bool blind = options_.llr_scale == 0;
    clean_soft_values(soft, count, blind, soft_);
    hard_.resize(count);
    std::transform(soft_.begin(), soft_.end(), hard_.begin(), [](float v) { return hard_bit(v); });

    const float estimate = blind ? blind_llr_scale(soft_.data(), count) : options_.llr_scale;
    const float scale = estimate * (hints != nullptr ? hints->scale_ratio : 1);
    ones_.resize(count);
    const float flips =
        kernels_.probabilities(soft_.data(), static_cast<int>(count), scale, ones_.data());
    const ChannelLaw& channel = hints != nullptr ? hints->channel : code_.spec().channel;
    channel_ = without_explained_flips(channel, flips / static_cast<double>(count));
    search_frame(hints, result);
    if (result.ok() && hints != nullptr && estimate > 0) {
        result.llr_scale = measured_llr_scale(result);
        result.scale_ratio = result.llr_scale / estimate;
    }
    finish(result);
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
    if (start(bits.size(), false, result) && bits.size() <= longest_) {
        observation_.ones.assign(bits.begin(), bits.end());
        channel_ = spec.channel;
        parser_.take_blocks(blocks, observation_);
        search([](size_t) { return true; }, false, result);
        finish(result);
    }
}

float Decoder::measured_llr_scale(const DecodeResult& result) const
{
    double sum = 0;
    double squares = 0;
    int count = 0;
    int place = 0;
    int drift = result.span.begin;
    const auto take_up_to = [&](int end) {
        for (; place < end; ++place, ++count) {
            const double value = soft_[place + drift] * (sent_[place] != 0 ? 1.0 : -1.0);
            sum += value;
            squares += value * value;
        }
    };
    for (const Edit& edit : result.edits) {
        take_up_to(edit.place);
        if (edit.kind == EditKind::insertion) {
            ++drift;
        } else if (edit.kind == EditKind::deletion) {
            --drift;
            ++place;
        }
    }
    take_up_to(static_cast<int>(sent_.size()));
    const double mean = sum / std::max(count, 1);
    const double variance = std::max(squares / std::max(count, 1) - mean * mean, mean * mean / 64);
    return variance > 0 ? static_cast<float>(2 * mean / variance) : 0;
}

} // namespace idspolar
