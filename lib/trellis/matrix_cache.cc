// SPDX-License-Identifier: GPL-3.0-or-later
#include "trellis/matrix_cache.h"

namespace idspolar {
namespace {

constexpr size_t mebibyte = (1 << 20) / sizeof(float);
constexpr size_t floats_for_each_bit_and_path = 48;
constexpr size_t largest_budget = 768 * mebibyte;
constexpr size_t largest_plan = 1024 * mebibyte;

bool serves(const MatrixCache::Slot& slot, int level, const Path& path, int stage)
{
    const int first = path.first_sharing(level, stage);
    return slot.stage == first && slot.key == path.key(first);
}

} // namespace

MatrixCache::MatrixCache(const Shape& shape, int list_size)
    : levels_(shape.section_levels + 1),
      budget_(std::min(largest_budget,
                       4 * mebibyte + floats_for_each_bit_and_path * shape.length * list_size))
{
    arena_.reserve(budget_);
    for (Level& level : levels_) {
        level.slots.reserve(list_size);
    }
}

float* MatrixCache::take(size_t floats)
{
    float* data = arena_.data() + used_;
    used_ += floats;
    return data;
}

bool MatrixCache::reset(const Plan& plan, Interval stages)
{
    const int top = static_cast<int>(levels_.size()) - 1;
    const auto opening_floats = [&](int level) {
        return stages.begin >> (top - level) == 0 ? plan.size(level, true) : 0;
    };
    size_t needed = 0;
    for (int level = 0; level <= top; ++level) {
        levels_[level].slot_floats =
            stages.last() >> (top - level) > 0 ? plan.size(level, false) : 0;
        needed += opening_floats(level) + levels_[level].slot_floats;
    }
    if (needed > largest_plan) {
        return false;
    }
    arena_.reserve(needed);
    used_ = 0;
    for (int level = 0; level <= top; ++level) {
        Level& held = levels_[level];
        held.opening = {take(opening_floats(level))};
        held.slots.assign(1, {take(held.slot_floats)});
    }
    return true;
}

void MatrixCache::keep_only(const Path* const* paths, int count, int stage)
{
    for (int level = 1; level < static_cast<int>(levels_.size()); ++level) {
        for (Slot& slot : levels_[level].slots) {
            slot.wanted = std::any_of(paths, paths + count, [&](const Path* path) {
                return serves(slot, level, *path, stage);
            });
        }
    }
}

MatrixCache::Slot* MatrixCache::find(int level, const Path& path, int stage)
{
    Level& held = levels_[level];
    if (serves(held.opening, level, path, stage)) {
        return &held.opening;
    }
    for (Slot& slot : held.slots) {
        if (serves(slot, level, path, stage)) {
            return &slot;
        }
    }
    return nullptr;
}

MatrixCache::Slot* MatrixCache::claim(int level, const Path& path, int stage)
{
    Level& held = levels_[level];
    const int first = path.first_sharing(level, stage);
    Slot* slot = &held.opening;
    if (first > 0) {
        auto& slots = held.slots;
        const auto spare =
            std::find_if(slots.begin(), slots.end(), [](const Slot& s) { return !s.wanted; });
        if (spare != slots.end()) {
            slot = &*spare;
        } else {
            if (slots.size() < slots.capacity() && used_ + held.slot_floats <= budget_) {
                slots.push_back({take(held.slot_floats)});
            }
            slot = &slots.back();
        }
    }
    slot->stage = first;
    slot->key = path.key(first);
    // The top level serves one stage of one path, so a single slot does for all.
    slot->wanted = level + 1 < static_cast<int>(levels_.size());
    return slot;
}

} // namespace idspolar
