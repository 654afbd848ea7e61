// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>

namespace idspolar {

/// The integers from `begin` up to, but not including, `end`.
struct Interval {
    int begin = 0;
    int end = 0;

    static Interval closed(int first, int last) { return {first, last + 1}; }
    static Interval around(int centre, int radius)
    {
        return closed(centre - radius, centre + radius);
    }

    int last() const { return end - 1; }
    int size() const { return end - begin; }
    bool empty() const { return end <= begin; }
    bool contains(int64_t value) const { return value >= begin && value < end; }
    Interval hull(Interval other) const
    {
        return {std::min(begin, other.begin), std::max(end, other.end)};
    }
    Interval intersection(Interval other) const
    {
        return {std::max(begin, other.begin), std::min(end, other.end)};
    }
};

} // namespace idspolar
