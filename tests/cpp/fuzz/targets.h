// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/bits.h"

#include <map>
#include <string>

namespace idspolar::testing {

/// Each takes arbitrary bytes, and throws std::logic_error if a promise is broken.
using FuzzTarget = void (*)(const Bytes&);
const std::map<std::string, FuzzTarget>& fuzz_targets();

} // namespace idspolar::testing
