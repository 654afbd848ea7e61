// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <idspolar/code.h>

namespace idspolar {

/// The code that sends only the first `sections` sections of the one in this code file.
///
/// The mother code must freeze all later indices of every stage. The transform is triangular, so
/// the later sections then carry nothing. No code file describes the result.
Code shortened_code(const std::string& mother_file, int sections);

} // namespace idspolar
