// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/signals.h"

namespace idspolar {

Samples oscillator(double frequency, size_t count)
{
    // Each doubling adds one rounding, where a recurrence would add one for each value.
    Samples values(count);
    std::fill_n(values.begin(), std::min<size_t>(count, 1), 1);
    for (size_t done = 1; done < count; done *= 2) {
        vectors().scale(values.data(), phasor(frequency * static_cast<double>(done)),
                        std::min(done, count - done), &values[done]);
    }
    return values;
}

void mix(Samples& values, double frequency)
{
    const Samples turns = oscillator(frequency, values.size());
    vectors().multiply(values.data(), turns.data(), values.size(), values.data());
}

Floats powers(const Samples& values)
{
    Floats out(values.size());
    vectors().powers(values.data(), values.size(), out.data());
    return out;
}

size_t index_of_largest(const float* values, size_t count)
{
    const size_t index =
        std::find(values, values + count, vectors().largest(values, count)) - values;
    return index < count ? index : 0; // NaN equals nothing
}

double interpolated_peak(const Floats& values)
{
    const size_t peak = index_of_largest(values.data(), values.size());
    const bool is_inside = peak > 0 && peak + 1 < values.size();
    return static_cast<double>(peak) +
           (is_inside ? parabolic_offset(values[peak - 1], values[peak], values[peak + 1]) : 0);
}

Floats largest_nearby(const Floats& values, size_t reach)
{
    const size_t width = 2 * reach + 1;
    Floats tops = take_wrapped(values, -static_cast<ptrdiff_t>(reach), values.size() + 2 * reach);
    Floats wider(tops.size());
    for (size_t covered = 1; covered < width;) {
        const size_t step = std::min(covered, width - covered);
        wider.resize(tops.size() - step);
        vectors().larger(tops.data(), &tops[step], wider.size(), wider.data());
        tops.swap(wider);
        covered += step;
    }
    return tops;
}

} // namespace idspolar
