// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/quarter_cycle_search.h"

#include "channel/assumed_laws.h"
#include "channel/rotation.h"
#include "drift/pairs.h"

#include <numeric>

namespace idspolar {
namespace {

constexpr size_t most_slips = 8;
/// Limits on fast passes: for one frame, and for one set of slip positions.
constexpr int most_tries = 64;
constexpr unsigned most_directions = 16;
/// Symbols erased on each side of a slip, whose position is not exact.
constexpr int doubtful_symbols = 2;

CodeSpec code_of_sums(const CodeSpec& spec)
{
    CodeSpec sums = spec;
    sums.shape = spec.shape.of_pairs();
    sums.is_data.resize(sums.shape.length);
    const int data = std::accumulate(sums.is_data.begin(), sums.is_data.end(), 0);
    sums.payload_bytes = std::max(0, data - 1 - sums.crc_bits) / 8;
    sums.channel =
        with_more_errors(spec.channel, 0, 0, spec.channel.p_sub() * (1 - 2 * spec.channel.p_sub()));
    return sums;
}

} // namespace

bool QuarterCycleSearch::applies(const CodeSpec& spec)
{
    return !spec.guards && !spec.source && spec.shape.section_levels > 1;
}

QuarterCycleSearch::QuarterCycleSearch(const CodeSpec& spec, int list_size, WordDecoder& word)
    : sums_spec_(code_of_sums(spec)), sums_(sums_spec_, list_size), word_(word)
{
    sums_.validator = [this](const Explanation& of_sums) { return try_slips(of_sums); };
}

int QuarterCycleSearch::Guess::rotation_after(size_t count) const
{
    const int back = __builtin_popcount(backwards & ((1U << count) - 1));
    return (static_cast<int>(count) + half_cycle * back) % 4;
}

void QuarterCycleSearch::read_sums()
{
    sums_.ones.clear();
    sums_.hard.clear();
    for (size_t i = 0; i + 1 < received_.size(); i += 2) {
        const float first = received_[i];
        const float second = received_[i + 1];
        sums_.ones.push_back(first + second - 2 * first * second);
        sums_.hard.push_back(word_.hard[i] ^ word_.hard[i + 1]);
    }
    sums_.channel = with_more_errors(word_.channel, 0, 0, word_.channel.p_sub());
    sums_.budget = word_.budget;
}

void QuarterCycleSearch::load(const Guess& guess)
{
    std::vector<float>& ones = word_.ones;
    ones = received_;
    const auto values_at = [&](size_t slip, int shift) {
        const int pairs = static_cast<int>(ones.size() / 2);
        const int pair = slip < guess.slips.size() ? guess.slips[slip].received_index : pairs;
        return ones.data() + 2 * ptrdiff_t{std::clamp(pair + shift, 0, pairs)};
    };
    for (size_t slip = 0; slip < guess.slips.size(); ++slip) {
        float* first = values_at(slip, 0);
        rotate_back(first, std::max<ptrdiff_t>(0, values_at(slip + 1, 0) - first),
                    guess.rotation_after(slip + 1), [](float one) { return 1 - one; });
    }
    std::transform(ones.begin(), ones.end(), word_.hard.begin(),
                   [](float one) { return hard_bit(one - 0.5F); });
    for (size_t slip = 0; slip < guess.slips.size(); ++slip) {
        std::fill(values_at(slip, -doubtful_symbols), values_at(slip, doubtful_symbols), 0.5F);
    }
}

bool QuarterCycleSearch::decodes(Guess& guess, Passes passes)
{
    const int rotation = guess.rotation_after(guess.slips.size());
    Hints hints = *hints_;
    if (hints.end_rotation) {
        hints.end_rotation = (*hints.end_rotation - rotation) & 3;
    }
    load(guess);
    word_.decode(passes, &hints, attempt_);
    guess.metric = attempt_.best_metric;
    if (attempt_.ok()) {
        attempt_.quarter_cycles = rotation;
        for (const Burst& slip : guess.slips) {
            attempt_.bursts.push_back({2 * slip.bit_index, 0, BurstKind::quarter_cycle});
        }
        std::stable_sort(attempt_.bursts.begin(), attempt_.bursts.end(),
                         [](const Burst& a, const Burst& b) { return a.bit_index < b.bit_index; });
    }
    return attempt_.ok();
}

/// True once there is no more to look for.
bool QuarterCycleSearch::try_slips(const Explanation& of_sums)
{
    Guess guess;
    std::copy_if(of_sums.bursts.begin(), of_sums.bursts.end(), std::back_inserter(guess.slips),
                 [](const Burst& burst) { return burst.kind == BurstKind::polarity; });
    const size_t count = guess.slips.size();
    if (count == 0 || count > most_slips) {
        return count == 0 && hints_->end_rotation.value_or(0) % 2 == 0;
    }
    const unsigned directions = std::min(1U << count, most_directions);
    for (const bool fits_the_end : {true, false}) {
        // The end's rotation is seldom wrong, so it rules out half of many directions.
        const bool can_fit = hints_->end_rotation && (*hints_->end_rotation + count) % 2 == 0;
        if (!fits_the_end && can_fit && count > 2) {
            break;
        }
        for (guess.backwards = 0; guess.backwards < directions; ++guess.backwards) {
            if ((guess.rotation_after(count) == hints_->end_rotation) != fits_the_end) {
                continue;
            }
            attempt_.reset(received_.size(), attempt_.payload.size());
            if (tries_left_-- <= 0 || decodes(guess, Passes::fast)) {
                return true;
            }
            if (attempt_.promising && guess.metric > best_.metric) {
                best_ = guess;
            }
        }
    }
    return false;
}

void QuarterCycleSearch::decode(const Hints& hints, DecodeResult& result)
{
    hints_ = &hints;
    received_ = word_.ones;
    attempt_.reset(received_.size(), result.payload.size());
    best_ = {};
    tries_left_ = most_tries;
    read_sums();

    Hints of_sums;
    count_in_pairs(hints.ends.start, of_sums.ends.start);
    count_in_pairs(hints.ends.end, of_sums.ends.end);
    of_sums.end_is_guessed = hints.end_is_guessed;
    of_sums.end_rotation = half_cycle * (hints.end_rotation.value_or(0) % 2);
    DecodeResult sums;
    sums.promising = result.promising;
    sums_.decode(Passes::bursts, &of_sums, sums);

    for (const Passes passes : {Passes::lists, Passes::bursts}) {
        if (!attempt_.ok() && !attempt_.list_cut && !best_.slips.empty()) {
            attempt_.promising = true;
            decodes(best_, passes);
        }
    }
    if (attempt_.ok()) {
        std::swap(result, attempt_);
    } else {
        result.list_cut = result.list_cut || sums.list_cut || attempt_.list_cut;
        load({});
    }
}

} // namespace idspolar
