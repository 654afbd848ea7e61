// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "codec/polar.h"
#include "trellis/aligned_buffer.h"
#include "trellis/plan.h"

namespace idspolar {

/// Holds each level's matrices under the key of the decisions that they depend on. Paths that
/// agree on those share them with no bookkeeping. When the budget is spent, slots are reused and
/// their matrices computed again, which costs time but no accuracy.
class MatrixCache {
public:
    struct Slot {
        float* data = nullptr;
        int phase = -1; ///< the first phase that it serves; 0 marks an opening
        uint64_t key = 0;
        double log_scale = 0;
        bool wanted = false;
    };

    MatrixCache(const Shape& shape, int list_size);

    /// Empties the cache for a plan that serves `phases`. False if that needs too much memory.
    bool reset(const Plan& plan, Range phases);
    /// Frees the slots that none of these paths will use in `phase`.
    void keep_only(const Path* const* paths, int count, int phase);

    Slot* find(int level, const Path& path, int phase);
    Slot* claim(int level, const Path& path, int phase);

private:
    struct Level {
        Slot opening;
        std::vector<Slot> slots;
        size_t slot_floats = 0;
    };
    float* take(size_t floats);

    std::vector<Level> levels_;
    size_t budget_;
    AlignedBuffer arena_;
    size_t used_ = 0;
};

} // namespace idspolar
