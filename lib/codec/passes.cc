// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/passes.h"

namespace idspolar {
namespace {

constexpr int short_list_size = 8;
constexpr int first_long_list_size = 32;
/// Each long list is this much longer than the last, so the earlier ones add little to its cost.
constexpr int list_growth = 8;
constexpr int split_passes = 4;

/// One lost alignment spoils a frame, and a long frame has more to lose.
double first_pruning(int length) { return std::min(1e-3, 4.0 / length); }

/// Successive cancellation that forks only at near ties. It settles nearly every frame, so it is
/// the one that must be fast: it neglects about as much as it would lose anyway.
Pass fast_pass(int list_size, int length)
{
    Pass pass;
    pass.list.size = std::min(list_size, 4);
    pass.list.beam = 5;
    pass.tolerance.band = 1e-3;
    pass.tolerance.window = 5e-3;
    pass.tolerance.pruning = first_pruning(length);
    pass.weighs_frozen_stages = false;
    pass.stages_per_sweep = 4;
    return pass;
}

/// For the frames that the fast pass's shortcuts lost. It neglects a tenth as much or less, and
/// allows for kinds of error that the design did not expect.
Pass short_list_pass(int length)
{
    Pass pass;
    pass.list.size = short_list_size;
    pass.list.beam = 10;
    pass.tolerance.band = 1e-4;
    pass.tolerance.window = 1e-4;
    pass.tolerance.pruning = first_pruning(length) / 10;
    pass.error_floor = 0.1;
    return pass;
}

/// For frames near the code's limit. What it neglects is well below any error rate that a code is
/// designed for. Its floor is lower, since errors that are assumed and never happen cost rate.
Pass long_list_pass(int list_size, int length)
{
    Pass pass;
    pass.list.size = list_size;
    pass.list.beam = 16;
    pass.tolerance.band = 1e-5;
    pass.tolerance.window = 1e-6;
    pass.tolerance.pruning = first_pruning(length) / 100;
    pass.tolerance.least_band = 2; // two slips in a row, however rare the design says they are
    pass.error_floor = 0.05;
    return pass;
}

/// A right path that was crowded out of a full list gets another chance in a quieter one: one with
/// a narrower beam, no floor, and only a share of the unlikely forks.
Pass split_pass(int list_size, int length, int share)
{
    Pass pass = long_list_pass(list_size, length);
    pass.list.beam = 13;
    pass.list.shares = split_passes;
    pass.list.share = share;
    pass.error_floor = 0;
    return pass;
}

/// The short list's tolerances, since bursts make the trellis slow. The list is long, since a
/// wrecked section leaves a free choice in each stage that has no frozen bit.
Pass burst_pass(int list_size, int length)
{
    Pass pass = short_list_pass(length);
    pass.list.size = std::min(list_size, first_long_list_size);
    pass.list.beam = 16;
    pass.tolerance.least_band = 2;
    pass.searches_polarities = true;
    pass.bursts.wreck = 1e-4F; // a burst or two in a frame, each of a few nodes
    return pass;
}

} // namespace

Pass wreck_pass(int list_size, int length, int jump)
{
    Pass pass = burst_pass(list_size, length);
    pass.bursts.jump = 1e-5F; // one jump in a frame, of any of some hundred sizes
    pass.end_reach = jump;
    return pass;
}

Pass with_short_list(Pass pass)
{
    pass.list.size = std::min(pass.list.size, 2);
    pass.list.beam = 5;
    pass.searches_polarities = false;
    return pass;
}

Pass polarity_pass(int list_size, int length)
{
    Pass pass = burst_pass(list_size, length);
    pass.bursts.polarity = 5e-4F;
    return pass;
}

int polarity_tries(int rank, int crc_bits)
{
    const int with_32_bits = rank == 0 ? 256 : rank < 4 ? 16 : 2;
    // Each try is a chance for a wrong payload, so a shorter CRC gets fewer.
    return with_32_bits >> (32 - crc_bits) / 2;
}

Pass run_pass(int list_size, int length, int surplus)
{
    // A byte, or two in one section if that many are missing. The cost grows as the square.
    constexpr int byte = 8;
    Pass pass = burst_pass(list_size, length);
    pass.list.size = std::min(list_size, short_list_size);
    pass.bursts.run = std::abs(surplus) > byte + byte / 2 ? 2 * byte : byte;
    pass.searches_polarities = false; // the search cannot follow such runs
    pass.end_reach = 4 * byte;
    return pass;
}

std::vector<Pass> passes_up_to(int list_size, int length)
{
    const bool has_long_list = list_size > short_list_size;
    std::vector<Pass> passes{fast_pass(list_size, length)};
    if (has_long_list) {
        passes.push_back(short_list_pass(length));
    }
    for (int size = first_long_list_size; size < list_size; size *= list_growth) {
        passes.push_back(long_list_pass(size, length));
    }
    passes.push_back(long_list_pass(list_size, length));
    for (int share = 0; has_long_list && share < split_passes; ++share) {
        passes.push_back(split_pass(list_size, length, share));
    }
    return passes;
}

} // namespace idspolar
