// SPDX-License-Identifier: GPL-3.0-or-later
#include "trellis/aligned_stages.h"

namespace idspolar {

AlignedStages::AlignedStages(const Shape& shape)
    : shape_(shape), kernels_(LlrKernels::for_this_cpu()), levels_(shape.section_levels)
{
    for (int level = 0; level < shape.section_levels; ++level) {
        levels_[level].llrs.resize(shape.length >> level);
    }
}

void AlignedStages::begin(const float* ones, double p_sub)
{
    const ptrdiff_t sections = shape_.sections();
    const ptrdiff_t stages = shape_.stages();
    float* llrs = levels_[0].llrs.data();
    for (int bit_index = 0; bit_index < stages; ++bit_index) {
        float* row = llrs + reverse_bits(bit_index, shape_.section_levels) * sections;
        for (ptrdiff_t section = 0; section < sections; ++section) {
            row[section] = ones[section * stages + bit_index];
        }
    }
    kernels_.to_llrs(llrs, shape_.length, static_cast<float>(p_sub));
    for (Level& level : levels_) {
        level.stage = -1;
    }
}

std::optional<double>
AlignedStages::evaluate(const Path& path, int stage, bool /*may_reuse*/, float* llrs)
{
    const int top = shape_.section_levels;
    const auto serves = [&](int level) {
        const int first = path.first_sharing(level, stage);
        return levels_[level].stage == first && levels_[level].key == path.key(first);
    };
    int held = top - 1;
    while (held > 0 && !serves(held)) {
        --held;
    }
    for (int level = held + 1; level <= top; ++level) {
        const float* in = levels_[level - 1].llrs.data();
        float* out = llrs;
        if (level < top) {
            Level& here = levels_[level];
            here.stage = path.first_sharing(level, stage);
            here.key = path.key(here.stage);
            out = here.llrs.data();
        }
        const uint8_t only_path = 0;
        if (const uint8_t* decided = path.plus_bits(level, 0, stage)) {
            kernels_.plus(in, &only_path, decided, shape_.length >> level, 1, out);
        } else {
            kernels_.minus(in, shape_.length >> level, 1, out);
        }
    }
    return std::nullopt;
}

} // namespace idspolar
