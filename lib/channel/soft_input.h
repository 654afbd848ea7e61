// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/alignment.h"

namespace idspolar {

/// Soft values made safe: NaN becomes 0, and a wild value is cut down to a few times those in
/// `typical`, unless that is empty.
void clean_soft_values(const float* soft, size_t count, Interval typical, std::vector<float>& out);

/// The factor that turns soft values into LLRs, if they are two levels in Gaussian noise. The
/// levels are taken to be at least `least_amplitude` times the noise's deviation.
float blind_llr_scale(const float* soft, size_t count, double least_amplitude);

/// The same factor, once it is known what was sent and how it slipped.
float measured_llr_scale(const float* soft, const Bits& sent, const std::vector<Edit>& edits);

} // namespace idspolar
