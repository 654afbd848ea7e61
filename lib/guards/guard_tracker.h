// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/interval.h"
#include "code/code_spec.h"

namespace idspolar {

/// Where a guard-banded frame lies that starts within `slack` of `start`, found by following its
/// guard bands from one to the next. Aladdin needs both ends, and a receiver may know neither.
Interval track_guard_bands(const CodeSpec& spec, const Bits& received, int start, int slack);

} // namespace idspolar
