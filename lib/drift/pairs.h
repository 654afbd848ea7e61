// SPDX-License-Identifier: GPL-3.0-or-later
// For symbols of two bits, which slip as a whole: laws that count bits, as laws that count pairs.
#pragma once

#include "code/code_spec.h"
#include "drift/observation.h"

namespace idspolar {

/// A pair starts at each even place.
void count_in_pairs(const BoundaryPrior& bits, BoundaryPrior& pairs);
/// All but the received values. The channel stays, so a pair slips as often as a bit would have.
void count_in_pairs(const Observation& bits, Observation& pairs);
/// [first bit][second bit][from][to]
void kernel_of_pairs(const SourceLaw& source, std::vector<float>& kernel);

} // namespace idspolar
