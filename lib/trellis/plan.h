// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/trellis_kernels.h"
#include "trellis/drift.h"

namespace idspolar {

/// Where every matrix lives, given a drift window for each section.
///
/// A strip is a run of sections that share a window. Strips of like width form a batch, one to a
/// SIMD lane, and all get the batch's width.
///
/// Until its first plus step, a level's matrices depend only on the place in the received word. So
/// that level can be one tall table, of which each node is a view a few rows further down.
class Plan {
public:
    struct Batch {
        int first;  ///< in the order of strips
        int strips; ///< the other lanes repeat the last strip
        int width;
    };

    Plan(const Shape& shape, int lanes);
    void arrange(const std::vector<Interval>& windows,
                 int strip_sections,
                 int states,
                 const DriftBands& bands);

    const std::vector<Batch>& batches() const { return batches_; }
    int strip_sections() const { return strip_sections_; }
    /// The first section of each lane's strip.
    const int* first_sections(int batch) const { return &order_[batches_[batch].first]; }
    Interval window(int section) const { return windows_[section]; }
    double mean_width() const { return mean_width_; }

    /// Floats that a level takes; `opening` is for before its first plus step.
    size_t size(int level, bool opening) const { return sizes_[2 * level + (opening ? 1 : 0)]; }
    /// A batch's nodes in the storage of their level.
    Matrices nodes(int batch, int level, bool opening, float* storage) const;
    /// The table that those nodes are views of, if they are.
    bool is_table(int batch, int level, bool opening) const;
    Matrices table(int batch, int level, float* storage) const;

private:
    struct Place {
        Interval band;
        std::array<size_t, 2> offset;
    };
    void sort_strips(const std::vector<Interval>& windows);
    const Place& place(int batch, int level) const
    {
        return places_[batch * (shape_.section_levels + 1) + level];
    }
    size_t row_floats(Interval band) const { return 2 * static_cast<size_t>(band.size()) * lanes_; }

    Shape shape_;
    int states_ = 1;
    int lanes_;
    int strip_sections_ = 1;
    double mean_width_ = 0;
    std::vector<Interval> windows_;
    std::vector<int> order_;
    std::vector<int> width_starts_;
    std::vector<Batch> batches_;
    std::vector<Place> places_;
    std::vector<size_t> sizes_;
};

} // namespace idspolar
