// SPDX-License-Identifier: GPL-3.0-or-later
#include "trellis/plan.h"

#include <numeric>

namespace idspolar {

Plan::Plan(const Shape& shape, int lanes) : shape_(shape), lanes_(lanes), windows_(shape.sections())
{
    order_.reserve(shape.sections() + lanes);
    batches_.reserve(shape.sections() / lanes + 1);
    places_.reserve(batches_.capacity() * (shape.section_levels + 1));
    width_starts_.reserve(1024);
}

void Plan::sort_strips(const std::vector<Interval>& windows)
{
    const int sections = shape_.sections();
    int widest = 0;
    for (int first = 0; first < sections; first += strip_sections_) {
        Interval hull = windows[first];
        for (int i = 1; i < strip_sections_; ++i) {
            hull = hull.hull(windows[first + i]);
        }
        windows_[first] = hull;
        widest = std::max(widest, hull.size());
    }
    // A counting sort: this runs several times in every frame.
    width_starts_.assign(widest + 2, 0);
    for (int first = 0; first < sections; first += strip_sections_) {
        ++width_starts_[windows_[first].size() + 1];
    }
    std::partial_sum(width_starts_.begin(), width_starts_.end(), width_starts_.begin());
    order_.resize(sections / strip_sections_);
    for (int first = 0; first < sections; first += strip_sections_) {
        order_[width_starts_[windows_[first].size()]++] = first;
    }
}

void Plan::arrange(const std::vector<Interval>& windows,
                   int strip_sections,
                   int states,
                   const DriftBands& bands)
{
    strip_sections_ = strip_sections;
    states_ = states;
    sort_strips(windows);
    const int strips = static_cast<int>(order_.size());
    order_.resize(strips + lanes_, order_.back());

    batches_.clear();
    places_.clear();
    sizes_.assign(2 * static_cast<size_t>(shape_.section_levels + 1), 0);
    mean_width_ = 0;
    for (int first = 0; first < strips; first += lanes_) {
        const int count = std::min(lanes_, strips - first);
        const int width = windows_[order_[first + count - 1]].size();
        const int batch = static_cast<int>(batches_.size());
        batches_.push_back({first, count, width});
        mean_width_ += static_cast<double>(width) * count / strips;
        for (int lane = 0; lane < count; ++lane) {
            const auto strip = windows_.begin() + order_[first + lane];
            const int lo = strip->begin - (width - strip->size()) / 2;
            std::fill_n(strip, strip_sections, Interval{lo, lo + width});
        }
        for (size_t level = 0; 2 * level < sizes_.size(); ++level) {
            const int depth = static_cast<int>(level);
            const Interval drift =
                level == 0 ? bands[0] : bands[depth].intersection(Interval::around(0, width - 1));
            const Interval band =
                Interval::closed((drift.begin - 1) * states_ + 1, (drift.last() + 1) * states_ - 1);
            places_.push_back({band, {sizes_[2 * level], sizes_[2 * level + 1]}});
            const size_t rows = static_cast<size_t>(width) * states_ *
                                (strip_sections << (shape_.section_levels - level));
            const size_t opening_rows =
                is_table(batch, depth, true) ? table(batch, depth, nullptr).rows : rows;
            sizes_[2 * level] += rows * row_floats(band);
            sizes_[2 * level + 1] += opening_rows * row_floats(band);
        }
    }
}

bool Plan::is_table(int batch, int level, bool opening) const
{
    // A table is made from a table, and pays while neighbouring nodes overlap.
    return opening && (level == 0 || batches_[batch].width > (1 << level));
}

Matrices Plan::table(int batch, int level, float* storage) const
{
    const Place& where = place(batch, level);
    const int places = strip_sections_ * shape_.stages() - (1 << level) + batches_[batch].width;
    float* data = storage == nullptr ? nullptr : storage + where.offset[1];
    return {data, 0, 1, places * states_, where.band};
}

Matrices Plan::nodes(int batch, int level, bool opening, float* storage) const
{
    const Place& where = place(batch, level);
    const int rows = batches_[batch].width * states_;
    const int rows_apart = is_table(batch, level, opening) ? states_ << level : rows;
    return {storage + where.offset[opening ? 1 : 0], rows_apart * row_floats(where.band),
            strip_sections_ << (shape_.section_levels - level), rows, where.band};
}

} // namespace idspolar
