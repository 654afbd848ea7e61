// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/random.h"
#include "dsp/samples.h"

namespace idspolar::testing {

/// Each part is even between -1 and 1.
inline Samples noise(Random& random, size_t count)
{
    Samples values(count);
    for (Complex& value : values) {
        value = Complex(2 * random.uniform() - 1, 2 * random.uniform() - 1);
    }
    return values;
}

inline Samples random_signs(Random& random, size_t count)
{
    Samples signs(count);
    for (Complex& sign : signs) {
        sign = (random.word() & 1) != 0 ? 1 : -1;
    }
    return signs;
}

} // namespace idspolar::testing
