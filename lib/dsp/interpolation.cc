// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/interpolation.h"

#include <algorithm>
#include <array>
#include <cstdint>

namespace idspolar {
namespace {

constexpr int64_t group = 4;

/// With no checks and a fixed length, this becomes two vector steps.
std::complex<float> filter_group(const float* taps, const std::complex<float>* values)
{
    const auto* parts = reinterpret_cast<const float*>(values);
    std::array<float, group> sums{};
    for (int i = 0; i < group; ++i) {
        sums[i] = taps[i / 2] * parts[i] + taps[2 + i / 2] * parts[group + i];
    }
    return {sums[0] + sums[2], sums[1] + sums[3]};
}

} // namespace

void interpolate(const std::complex<float>* values,
                 size_t size,
                 const Polyphase& filter,
                 const double* places,
                 size_t count,
                 std::complex<float>* out)
{
    const int64_t taps = filter.taps;
    const auto end = static_cast<int64_t>(size);
    for (size_t i = 0; i < count; ++i) {
        // Shifted to be positive, a place is rounded down by a cast.
        const double shifted = places[i] + static_cast<double>(taps);
        std::complex<float> sum;
        if (shifted >= 0 && shifted < static_cast<double>(end + 2 * taps)) {
            const auto whole = static_cast<int64_t>(shifted);
            const double half_rows = 2 * (shifted - static_cast<double>(whole)) * filter.fractions;
            const float* row = filter.rows + (static_cast<int64_t>(half_rows) + 1) / 2 * taps;
            const int64_t first = whole - taps - (taps / 2 - 1);
            if (taps == group && first >= 0 && first + group <= end) {
                out[i] = filter_group(row, values + first);
                continue;
            }
            const int64_t stop = std::min(taps, end - first);
            int64_t tap = std::max<int64_t>(0, -first);
            for (; tap + group <= stop; tap += group) {
                sum += filter_group(row + tap, values + first + tap);
            }
            for (; tap < stop; ++tap) {
                sum += row[tap] * values[first + tap];
            }
        }
        out[i] = sum;
    }
}

} // namespace idspolar
