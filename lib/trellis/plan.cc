// SPDX-License-Identifier: GPL-3.0-or-later
#include "trellis/plan.h"

#include <numeric>

namespace idspolar {

Plan::Plan(const Shape& shape, const TrellisKernels& kernels)
    : shape_(shape), lanes_(kernels.lanes), merges_for_(kernels.merges_for),
      windows_(shape.sections())
{
    order_.reserve(shape.sections() + lanes_);
    batches_.reserve(shape.sections() / lanes_ + 1);
    views_.reserve(2 * batches_.capacity() * (shape.section_levels + 1));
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
    views_.clear();
    sizes_.assign(2 * static_cast<size_t>(shape_.section_levels + 1), 0);
    mean_width_ = 0;
    for (int first = 0; first < strips; first += lanes_) {
        const int count = std::min(lanes_, strips - first);
        const int width = windows_[order_[first + count - 1]].size();
        batches_.push_back({first, count, width});
        mean_width_ += static_cast<double>(width) * count / strips;
        for (int lane = 0; lane < count; ++lane) {
            const auto strip = windows_.begin() + order_[first + lane];
            const int lo = strip->begin - (width - strip->size()) / 2;
            std::fill_n(strip, strip_sections, Interval{lo, lo + width});
        }
        add_views(width, bands);
    }
}

void Plan::add_views(int width, const DriftBands& bands)
{
    const int rows = width * states_;
    Interval below;
    for (int level = 0; level <= shape_.section_levels; ++level) {
        const Interval drift =
            level == 0 ? bands[0] : bands[level].intersection(Interval::around(0, width - 1));
        const Interval band =
            Interval::closed((drift.begin - 1) * states_ + 1, (drift.last() + 1) * states_ - 1);
        const size_t row_floats = 2 * static_cast<size_t>(band.size()) * lanes_;
        const Matrices nodes{nullptr, rows * row_floats,
                             strip_sections_ << (shape_.section_levels - level), rows, band};
        size_t* sizes = &sizes_[2 * static_cast<size_t>(level)];
        View view{nodes, nodes, sizes[0], merges_for_(below, rows, band)};
        views_.push_back(view);
        sizes[0] += nodes.nodes * nodes.node_step;

        // A table is made from a table, and pays while neighbouring nodes overlap.
        if (level == 0 || width > (1 << level)) {
            const int symbols = strip_sections_ * shape_.stages() - (1 << level) + width;
            view.nodes.node_step = (states_ << level) * row_floats;
            view.computed = {nullptr, 0, 1, symbols * states_, band};
            view.merges = merges_for_(below, view.computed.rows, band);
        }
        view.offset = sizes[1];
        views_.push_back(view);
        sizes[1] += view.computed.nodes * row_floats * view.computed.rows;
        below = band;
    }
}

} // namespace idspolar
