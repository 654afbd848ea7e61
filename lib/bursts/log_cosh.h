// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

namespace idspolar {

/// log(2 cosh x), within 0.02.
inline float log_two_cosh(float x)
{
    const float size = std::abs(x);
    const float base = std::max(0.0F, 0.91244F - 0.3291F * size);
    return size + base * base * base * base;
}

} // namespace idspolar
