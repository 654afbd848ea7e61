// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace idspolar {

/// The most paths that a decoder follows unless it is told otherwise.
constexpr int default_list_size = 32;

} // namespace idspolar
