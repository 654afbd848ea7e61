// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "drift/window_history.h"
#include "simd/drift_kernels.h"
#include "trellis/forward_backward.h"
#include "trellis/matrix_cache.h"
#include "trellis/stage_source.h"

namespace idspolar {

/// The DZP trellis: minus and plus steps inside sections, and message passing between them.
///
/// Its leaves are the channel's symbols, of one bit or of two. A symbol slips as a whole, so inside
/// the trellis all indices and drifts count symbols. What it takes and gives counts bits.
class Trellis final : public StageSource {
public:
    Trellis(const Shape& shape,
            int bits_per_symbol,
            const SourceLaw& source,
            const Bits& needs_llrs,
            size_t most_bytes);

    /// `observation` must outlive the frame. False if the windows are too
    /// wide for the memory. Past `deadline`, any call may throw Deadline::Missed.
    bool begin(const Observation& observation,
               const Tolerance& tolerance,
               const Deadline& deadline = {},
               const KnownDrifts* known = nullptr);
    /// Whether `begin` would succeed. It allocates nothing large.
    bool fits(const Observation& observation, const Tolerance& tolerance);

    /// Narrows the windows when that is due, or goes back to those that suit the path.
    Readiness enter(Path& path, int stage) override;
    std::optional<double>
    evaluate(const Path& path, int stage, bool may_reuse, float* llrs) override;
    void expect_backtracking() override { cache_.keep_several(true); }

    /// For each section, the drifts that are still allowed.
    const std::vector<Interval>& windows() const { return has_pairs() ? bit_windows_ : windows_; }

    size_t held_bytes() const
    {
        return sizeof(float) * (cache_.held_floats() + messages_.held_floats());
    }
    /// Between frames: gives its large buffers back to the system.
    void release();

private:
    bool has_pairs() const { return symbol_levels_ > 0; }
    void set_leaf_model();
    /// Returns the sections in a strip.
    int first_windows(const Observation& observation,
                      const Tolerance& tolerance,
                      const KnownDrifts* known);
    bool fits_stages(Interval stages);
    bool add_windows(int first_stage, int narrowed_at, uint64_t key, int strip_sections);
    void lay_out(int entry);
    void return_to(int entry);
    void narrow(Path& path, int stage);
    /// Passes messages with the path's last row, which is not committed, taken as known.
    void observe(const Path& path, int stage);
    int last_stage_before_narrowing(int first_stage) const;
    void gather_ones(int batch, int symbols, float* out) const;
    void find_plus_bits(int level, const Path& path, int stage);
    const float* gather_decided(int batch, int level, float* out) const;
    void fill_leaves(int batch, const Matrices& out, const float* decided);
    /// Returns the level's nodes.
    Matrices merge_level(int batch, int level, const Matrices& below);
    /// Adds erasures and rescales, where either is needed.
    void finish_level(int batch, int level, int stage);
    void add_erasures(const Matrices& matrices, int level, int stage);
    float jump_weight(int decided_stages) const;
    /// Brings the top level up to date and visits each batch's sections while they are in cache.
    template <class Visit>
    double for_each_top_node(const Path& path, int stage, const Visit& visit);

    Shape shape_;
    int symbol_levels_;
    Shape symbols_; ///< the shape, counted in symbols
    TrellisKernels kernels_;
    DriftKernels drift_kernels_;
    SourceLaw source_;
    SourceLaw states_; ///< the source's, and the polarity's if that may change
    std::vector<float> state_kernel_;
    std::vector<float> erasure_weights_;
    LeafModel leaf_model_{};
    Bits needs_llrs_;
    const Observation* observation_ = nullptr;
    const std::vector<float>* ones_ = nullptr;
    Observation of_pairs_; ///< its laws, counted in pairs
    Tolerance tolerance_;
    DriftBands bands_;
    std::vector<Interval> windows_;
    std::vector<Interval> bit_windows_;
    std::vector<float> thresholds_;
    Plan plan_;
    MatrixCache cache_;
    ForwardBackward messages_;
    std::vector<MatrixCache::Slot*> slots_;
    /// For each node of a section, top first: Path::plus_bits.
    std::vector<const uint8_t*> plus_bits_;
    AlignedBuffer scratch_;
    size_t most_floats_;
    Deadline deadline_;
    WindowHistory history_;
    int entry_ = 0; ///< of the present windows
    bool has_messages_ = false;
};

} // namespace idspolar
