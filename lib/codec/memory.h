// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "code/code_spec.h"

namespace idspolar {

/// What limits::max_decoder_mebibytes leaves for the trellis, once the rest of a decoder is
/// counted.
size_t trellis_bytes(const CodeSpec& spec, int list_size);

/// Refuses a code whose trellis is too large, with the cure.
[[noreturn]] void refuse_for_memory(const CodeSpec& spec);

} // namespace idspolar
