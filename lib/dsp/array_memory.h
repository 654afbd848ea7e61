// SPDX-License-Identifier: GPL-3.0-or-later
// Memory for arrays of samples, on a cache line's boundary. The C library takes longer over a block
// of some kilobytes than a kernel does to fill it, so each thread keeps a few of each size.
#pragma once

#include <cstddef>

namespace idspolar {

void* allocate_array(size_t bytes);
/// Any thread may free it.
void free_array(void* block, size_t bytes);

} // namespace idspolar
