// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <vector>

namespace idspolar {

/// For each symbol, how much likelier than elsewhere the polarity is to change there. A carrier
/// that slips half a cycle takes some symbols to turn, and the level dips through zero as it does.
/// `scale` turns the soft values into LLRs.
void weigh_dips(const float* soft, size_t count, float scale, std::vector<float>& weights);

} // namespace idspolar
