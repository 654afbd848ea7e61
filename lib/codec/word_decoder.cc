// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/word_decoder.h"

#include "channel/assumed_laws.h"
#include "codec/encoder.h"
#include "codec/memory.h"
#include "simd/targets.h"

namespace idspolar {
namespace {

constexpr size_t most_bytes_kept_for_bursts = size_t{8} << 20;

/// Whether a frame that failed had margin to spare, or went well until it broke the assumed law.
bool looks_good(const StackSearch::Outcome& outcome)
{
    constexpr double fair_metric = 25;
    constexpr double ample_metric = 60;
    constexpr double clear_fall = 10;
    return outcome.best_metric > ample_metric ||
           (outcome.best_metric > fair_metric &&
            outcome.metric_left < outcome.best_metric - clear_fall);
}

} // namespace

WordDecoder::WordDecoder(const CodeSpec& spec, int list_size, int bits_per_symbol)
    : spec_(spec), list_size_(list_size), bits_per_symbol_(bits_per_symbol),
      passes_(passes_up_to(list_size, spec)), parser_(spec), search_(spec, list_size),
      trellis_(spec.shape,
               bits_per_symbol,
               spec.assumed_source(),
               search_.stages_with_data(),
               trellis_bytes(spec, list_size)),
      polarity_search_(spec), reader_(spec), explainer_(spec)
{
    const size_t longest = 2 * static_cast<size_t>(spec.frame_bits());
    hard.reserve(longest);
    ones.reserve(longest);
    observation_.ones.reserve(longest);
    check_memory();
    if (Shortcuts::apply_to(spec)) {
        shortcuts_.emplace(spec, search_, list_size, bits_per_symbol);
    }
}

void WordDecoder::check_memory()
{
    observation_.channel = with_floors(spec_.channel);
    observation_.segments.resize(spec_.shape.segments());
    int bit_index = 0;
    for (Segment& segment : observation_.segments) {
        segment.start.set_uniform(Interval::around(bit_index, 0));
        bit_index += spec_.shape.segment_length;
        segment.end.set_uniform(Interval::around(bit_index, 0));
    }
    if (!trellis_.fits(observation_, passes_.front().tolerance)) {
        refuse_for_memory(spec_);
    }
}

void WordDecoder::explain(Explanation& out)
{
    const int size = static_cast<int>(hard.size());
    const Interval starts = hints_ != nullptr ? hints_->ends.start.indices() : Interval{0, 1};
    const Interval ends = hints_ != nullptr ? hints_->ends.end.indices() : Interval{size, size + 1};
    explainer_.explain({word_, sent_, hard, observation_, *windows_}, starts, ends, out);
}

bool WordDecoder::accept(const Path& path, DecodeResult& result)
{
    if (!validator) {
        if (!budget->take_a_crc_try()) {
            return false;
        }
        const auto kind = reader_.read(path, result.payload);
        result.is_extended = kind == MessageFormat::Kind::extended;
        if (kind == MessageFormat::Kind::bad || (result.is_extended && hints_ == nullptr)) {
            return false;
        }
    }
    sent_.clear();
    append_frame(spec_, path, word_, sent_);
    if (validator) {
        explain(result);
        if (!validator(result)) {
            return false;
        }
    }
    result.status = Status::ok;
    return true;
}

bool WordDecoder::has_spent_the_budget(DecodeResult& result) const
{
    result.list_cut = result.list_cut || budget->for_lists().has_passed();
    return result.list_cut || budget->crc_tries_left() == 0;
}

StackSearch::Outcome WordDecoder::search(const Pass& pass, DecodeResult& result)
{
    using End = StackSearch::End;
    const StackSearch::Accept accepts = [&](const Path& path) {
        return !validator && accept(path, result);
    };
    const StackSearch::Deadlines deadlines{budget->for_lists(), budget->for_the_frame()};
    StackSearch::Outcome outcome;
    const KnownDrifts* known = nullptr;
    if (pass.takes_shortcuts && shortcuts_) {
        outcome = shortcuts_->run(observation_, pass.tolerance, deadlines, accepts);
        known = shortcuts_->drifts();
        if (outcome.end != End::gave_up) {
            windows_ = &known->windows;
            outcome.best_metric = -HUGE_VAL; // they leave out the chance of the drift
            return outcome;
        }
    } else if (pass.uses_markers && shortcuts_) {
        known = shortcuts_->follow_markers(observation_, pass.tolerance);
    }
    windows_ = &trellis_.windows();
    outcome = {End::out_of_memory};
    try {
        if (trellis_.begin(observation_, pass.tolerance, deadlines.frame, known)) {
            outcome = search_.run(trellis_, pass, deadlines, accepts);
        }
    } catch (const Deadline::Missed&) {
        outcome = {End::out_of_time, true};
    }
    return outcome;
}

StackSearch::Outcome WordDecoder::run(const Pass& pass, DecodeResult& result)
{
    using End = StackSearch::End;
    observation_.channel = with_floors(channel, pass.error_floor);
    observation_.bursts = pass.bursts;
    const auto outcome = search(pass, result);
    result.list_size = outcome.most_paths;
    result.list_cut = outcome.deadline_hit;
    result.promising = result.promising || outcome.promising;
    result.best_metric = std::max(result.best_metric, outcome.best_metric);
    result.status = outcome.end == End::accepted        ? Status::ok
                    : outcome.end == End::out_of_time   ? Status::out_of_time
                    : outcome.end == End::out_of_memory ? Status::out_of_memory
                                                        : Status::undecodable;
    return outcome;
}

template <class Parse>
void WordDecoder::run_ordinary_passes(const Parse& parse,
                                      size_t first,
                                      size_t end,
                                      DecodeResult& result)
{
    StackSearch::Outcome last;
    for (size_t pass = first; pass < end && !(pass > 0 && has_spent_the_budget(result)); ++pass) {
        if ((!passes_[pass].needs_a_good_frame || looks_good(last)) && parse(pass)) {
            last = run(passes_[pass], result);
            if (result.status != Status::undecodable) {
                return;
            }
        }
    }
}

void WordDecoder::decode(Passes passes, const Hints* hints, DecodeResult& result)
{
    const FlushDenormals flush;
    hints_ = hints;
    if (passes == Passes::bursts) {
        // A search for a jump is rare, and may take many times the memory of any other.
        const size_t held = trellis_.held_bytes();
        run_burst_passes(result);
        if (trellis_.held_bytes() > held + most_bytes_kept_for_bursts) {
            trellis_.release();
        }
    } else {
        // Each pass draws new dithers, which may correct a misparse.
        const auto parse = [&](size_t pass) {
            return parser_.parse(hard, ones, hints != nullptr ? &hints->ends : nullptr, pass,
                                 observation_);
        };
        run_ordinary_passes(parse, passes == Passes::fast ? 0 : 1,
                            passes == Passes::fast ? 1 : passes_.size(), result);
    }
    if (result.ok() && !validator) {
        explain(result);
    }
}

void WordDecoder::decode_blocks(const std::vector<Interval>& blocks, DecodeResult& result)
{
    const FlushDenormals flush;
    hints_ = nullptr;
    observation_.ones = ones;
    parser_.take_blocks(blocks, observation_);
    run_ordinary_passes([](size_t) { return true; }, 0, passes_.size(), result);
    if (result.ok()) {
        explainer_.explain_blocks({word_, sent_, hard, observation_, *windows_}, result);
    }
}

} // namespace idspolar
