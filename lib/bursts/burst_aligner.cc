// SPDX-License-Identifier: GPL-3.0-or-later
#include "bursts/burst_aligner.h"

#include <cmath>
#include <tuple>

namespace idspolar {
namespace {

// Costs are in nats against random symbols, as the trellis's likelihoods are.
constexpr float unreached = 1e30F;
constexpr float burst_cost = 6;
constexpr float recovery_cost = 5;
constexpr float stray_end_cost = 16; // for an end that its law does not allow
constexpr float polarity_cost = 10;
constexpr float jump_cost = 0.01F; // for each symbol; it only breaks ties
/// Fewer bits than this at a frame's edge may fit by chance beyond a burst.
constexpr int least_margin = 48;
/// A burst that moves the drift by less is a garbled segment with a slip or two in it.
constexpr int least_jump = 4;

uint8_t received_bit(const std::vector<float>& ones, int bit_index)
{
    return bit_index >= 0 && bit_index < static_cast<int>(ones.size())
               ? hard_bit(ones[bit_index] - 0.5F)
               : 2;
}

} // namespace

const char* name_of(BurstKind kind)
{
    constexpr std::array names{"garbled", "dropped", "inserted", "polarity", "quarter_cycle"};
    return names[static_cast<size_t>(kind)];
}

bool has_crowded_edits(const std::vector<Edit>& edits, int frame_bits)
{
    constexpr int window = 64;
    const auto is_crowded = [&](const auto& counts) {
        const double mean = static_cast<double>(std::count_if(edits.begin(), edits.end(), counts)) *
                            window / frame_bits;
        const double most = mean + 5 * std::sqrt(mean) + 4;
        int inside = 0;
        auto oldest = edits.begin();
        for (const Edit& edit : edits) {
            for (; oldest->bit_index + window <= edit.bit_index; ++oldest) {
                inside -= counts(*oldest) ? 1 : 0;
            }
            inside += counts(edit) ? 1 : 0;
            if (inside > most) {
                return true;
            }
        }
        return false;
    };
    return is_crowded([](const Edit&) { return true; }) ||
           is_crowded([](const Edit& e) { return e.kind != EditKind::flip; });
}

void BurstAligner::trim()
{
    constexpr size_t most_bytes_kept = size_t{8} << 20;
    if (cells_.capacity() * sizeof(Cells) > most_bytes_kept) {
        cells_ = std::vector<Cells>();
    }
}

void BurstAligner::set_costs(const Observation& observation)
{
    double expected_flips = 0;
    for (const float one : observation.ones) {
        expected_flips += std::min(one, 1 - one);
    }
    const ChannelLaw& channel = observation.channel;
    const double flips = std::clamp(
        expected_flips / static_cast<double>(observation.ones.size()) + channel.p_sub(), 1e-3, 0.2);
    const double slips = std::clamp((channel.p_ins() + channel.p_del()) / 2, 1e-3, 0.1);
    match_ = static_cast<float>(-std::log(2 * (1 - flips - 2 * slips)));
    flip_ = static_cast<float>(-std::log(2 * flips));
    slip_ = static_cast<float>(-std::log(slips));
}

// From the column before bit `bit_index` of the segment to the one after it.
void BurstAligner::advance(int bit_index, int first, uint8_t bit, const std::vector<float>& ones)
{
    const Interval from = columns_[bit_index].drifts;
    const Interval to = columns_[bit_index + 1].drifts;
    // The more drifts a burst may lead to, the likelier that one of them fits a while by chance.
    const float entry_cost = burst_cost + 2 * std::log(static_cast<float>(to.size()));
    for (int drift = from.begin; drift < from.end; ++drift) {
        const Cells here = at(bit_index, drift);
        const auto offer = [&](int step, Mode mode, Mode from_mode, float cost) {
            if (to.contains(drift + step)) {
                Cell& cell = at(bit_index + 1, drift + step)[mode];
                if (here[from_mode].cost + cost < cell.cost) {
                    cell = {here[from_mode].cost + cost, drift, from_mode};
                }
            }
        };
        for (const Mode mode : {upright, inverted}) {
            const auto symbol_cost = [&](int ahead) {
                return received_bit(ones, first + bit_index + drift + ahead) == (bit ^ mode)
                           ? match_
                           : flip_;
            };
            const Mode other = mode == upright ? inverted : upright;
            offer(0, mode, mode, symbol_cost(0));
            offer(-1, mode, mode, slip_);
            offer(1, mode, mode, slip_ + symbol_cost(1));
            offer(0, mode, other, polarity_cost + symbol_cost(0));
            offer(0, mode, in_burst, recovery_cost + symbol_cost(0));
            offer(0, in_burst, mode, entry_cost);
        }
        offer(0, in_burst, in_burst, 0);
    }
}

void BurstAligner::let_drift_jump(int bit_index)
{
    const Interval drifts = columns_[bit_index].drifts;
    const auto spread = [&](int from, int to) {
        const Cell& source = at(bit_index, from)[in_burst];
        if (Cell& cell = at(bit_index, to)[in_burst]; source.cost + jump_cost < cell.cost) {
            cell = {source.cost + jump_cost, source.from_drift, source.from_mode};
        }
    };
    for (int drift = drifts.begin + 1; drift < drifts.end; ++drift) {
        spread(drift - 1, drift);
    }
    for (int drift = drifts.last(); drift > drifts.begin; --drift) {
        spread(drift, drift - 1);
    }
}

BurstAligner::Spans BurstAligner::align(const Shape& shape,
                                        const Bits& word,
                                        const Observation& observation,
                                        const std::vector<Interval>& windows,
                                        int segment,
                                        int shift,
                                        std::vector<Edit>& edits,
                                        std::vector<Burst>& bursts)
{
    const int length = shape.segment_length;
    const int first = segment * length;
    const Interval starts = observation.segments[segment].start.indices();
    const Interval ends = observation.segments[segment].end.indices();
    columns_.clear();
    size_t size = 0;
    for (int bit_index = 0; bit_index <= length; ++bit_index) {
        // Merging with the neighbours' windows keeps a path open, whatever narrowing dropped.
        const auto window = [&](int bit) {
            return windows[(first + std::clamp(bit, 0, length - 1)) >> shape.section_levels];
        };
        columns_.push_back(
            {window(bit_index - 1).hull(window(bit_index)).hull(window(bit_index + 1)), size});
        size += columns_.back().drifts.size();
    }
    const Cell empty{unreached, 0, in_burst};
    cells_.assign(size, {empty, empty, empty});
    for (int drift = columns_[0].drifts.begin; drift < columns_[0].drifts.end; ++drift) {
        at(0, drift)[upright].cost = starts.contains(first + drift) ? 0 : stray_end_cost;
    }
    set_costs(observation);
    for (int bit_index = 0; bit_index < length; ++bit_index) {
        advance(bit_index, first, word[first + bit_index], observation.ones);
        let_drift_jump(bit_index + 1);
    }

    int drift = 0;
    Mode mode = in_burst;
    float least = HUGE_VALF;
    for (int end = columns_[length].drifts.begin; end < columns_[length].drifts.end; ++end) {
        for (const Mode last : {upright, inverted, in_burst}) {
            const float cost = at(length, end)[last].cost +
                               (ends.contains(first + length + end) ? 0 : stray_end_cost);
            if (cost < least) {
                std::tie(least, drift, mode) = std::tuple(cost, end, last);
            }
        }
    }

    const auto old_edits = static_cast<ptrdiff_t>(edits.size());
    const auto old_bursts = static_cast<ptrdiff_t>(bursts.size());
    Spans span{{0, first + length + drift}, {INT32_MIN, first + length + drift}};
    int burst_end = length;
    int drift_after = drift;
    Mode mode_after = in_burst;
    for (int bit_index = length - 1; bit_index >= 0; --bit_index) {
        const Cell cell = at(bit_index + 1, drift)[mode];
        const int in_frame = first + bit_index + shift;
        if (mode != in_burst) {
            const int step = drift - cell.from_drift;
            if (step >= 0 && received_bit(observation.ones, first + bit_index + drift) !=
                                 (word[first + bit_index] ^ mode)) {
                edits.push_back({in_frame, EditKind::flip});
            }
            if (step != 0) {
                edits.push_back({in_frame, step > 0 ? EditKind::insertion : EditKind::deletion});
            }
            if (cell.from_mode == in_burst) {
                std::tie(burst_end, drift_after, mode_after) =
                    std::tuple(bit_index, cell.from_drift, mode);
            } else if (cell.from_mode != mode) {
                bursts.push_back(
                    {in_frame, 0, BurstKind::polarity, first + bit_index + cell.from_drift});
            }
        } else if (cell.from_mode != in_burst) {
            if (mode_after != in_burst && mode_after != cell.from_mode) {
                bursts.push_back({first + burst_end + shift, 0, BurstKind::polarity,
                                  first + burst_end + drift_after});
            }
            const int jump = drift_after - cell.from_drift;
            const BurstKind kind = jump <= -least_jump  ? BurstKind::dropped
                                   : jump >= least_jump ? BurstKind::inserted
                                                        : BurstKind::garbled;
            bursts.push_back({in_frame,
                              kind == BurstKind::garbled ? burst_end - bit_index : std::abs(jump),
                              kind});
            // Past a burst at its edge, a frame may not be where it seems.
            span.sure.end = burst_end > length - least_margin ? first + bit_index + cell.from_drift
                                                              : span.sure.end;
            span.sure.begin = bit_index < least_margin
                                  ? std::max(span.sure.begin, first + burst_end + drift_after)
                                  : span.sure.begin;
        }
        drift = cell.from_drift;
        mode = cell.from_mode;
    }
    span.likely.begin = first + drift;
    span.sure.begin = std::max(span.sure.begin, span.likely.begin);
    std::reverse(edits.begin() + old_edits, edits.end());
    std::reverse(bursts.begin() + old_bursts, bursts.end());
    return span;
}

} // namespace idspolar
