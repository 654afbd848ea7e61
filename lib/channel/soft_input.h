// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/bits.h"

namespace idspolar {

/// Soft values made safe: NaN becomes 0, and a wild value is cut down to a few typical ones.
void clean_soft_values(const float* soft,
                       size_t count,
                       bool limit_outliers,
                       std::vector<float>& out);

/// The factor that turns soft values into LLRs, if they are two levels in Gaussian noise.
float blind_llr_scale(const float* soft, size_t count);

} // namespace idspolar
