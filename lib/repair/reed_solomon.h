// SPDX-License-Identifier: GPL-3.0-or-later
// Erasure coding over GF(256), by ISA-L.
#pragma once

#include "base/bits.h"

namespace idspolar {

/// A group has up to 256 shards of one size, its data first. Repair shard r is the sum over the
/// data shards c of shard c / (r xor c), which is ISA-L's Cauchy matrix.
constexpr int most_shards = 256;

/// Fills in the shards from `data_count` on.
void make_repair_shards(const std::vector<Bytes*>& shards, int data_count);

/// Rebuilds the data shards that are empty. False, with nothing changed, if fewer repair shards
/// than that are there.
bool rebuild_shards(const std::vector<Bytes*>& shards, int data_count, size_t shard_size);

} // namespace idspolar
