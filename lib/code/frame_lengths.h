// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/interval.h"
#include "code/code_spec.h"

namespace idspolar {

/// The lengths that a received frame may have: on any channel whose insertions and deletions are
/// each no more than the design's, well past that, and after the longest burst that the code is
/// for.
Interval plausible_lengths(const CodeSpec& spec);

} // namespace idspolar
