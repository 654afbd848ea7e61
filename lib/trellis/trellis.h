// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/chain.h"
#include "trellis/matrix_cache.h"

namespace idspolar {

/// The DZP trellis: turns a received word and the phases decided so far into the next phase's
/// LLRs, by minus and plus steps inside sections and message passing between them.
class Trellis {
public:
    Trellis(const Shape& shape, const SourceLaw& source, int list_size, const Bits& needs_llrs);

    /// `observation` must outlive the frame. False if its windows are too wide to hold.
    bool begin(const Observation& observation, const Tolerance& tolerance);

    /// Call at the start of each phase, with every path that is alive.
    void expect(const Path* const* paths, int count, int phase);
    /// Gives each section's log P(0) / P(1), and returns the log-likelihood of the path's earlier
    /// phases, which compares between paths.
    double evaluate(const Path& path, int phase, float* llrs);
    /// The same, with the messages of the last evaluation, which must have been of this path
    /// under the present windows.
    void evaluate_roughly(const Path& path, int phase, float* llrs);

    /// Whether the windows must be narrowed once `phase` is decided. If so, observe each path
    /// after writing its row and before committing it, then narrow.
    bool narrows_after(int phase) const
    {
        return phase == last_phase_ && phase < shape_.phases() - 1;
    }
    /// Returns the log-likelihood of the path, this phase included.
    double observe(const Path& path, int phase, float weight);
    bool narrow();

    double mean_width() const { return plan_.mean_width(); }

private:
    bool lay_out(int first_phase, int strip_sections);
    int last_phase_before_narrowing(int first_phase) const;
    void fill_leaves(int batch, float* storage);
    double fill_level(int batch, int level, const Path& path, int phase);
    const float* lanes_of(const uint8_t* bits, int batch, int node, float* out) const;
    /// Brings the top level up to date and visits each batch's sections while they are in cache.
    template <class Visit>
    double for_each_top_node(const Path& path, int phase, const Visit& visit);

    Shape shape_;
    TrellisKernels kernels_;
    std::vector<float> source_kernel_;
    LeafModel leaf_model_;
    Bits needs_llrs_;
    const Observation* observation_ = nullptr;
    Tolerance tolerance_;
    DriftBands bands_;
    std::vector<Range> windows_;
    std::vector<float> thresholds_;
    Plan plan_;
    MatrixCache cache_;
    Chain chain_;
    std::vector<MatrixCache::Slot*> slots_;
    AlignedBuffer scratch_;
    int last_phase_ = 0;
    bool observed_ = false;
};

} // namespace idspolar
