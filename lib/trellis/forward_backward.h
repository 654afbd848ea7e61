// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/aligned_buffer.h"
#include "base/deadline.h"
#include "trellis/plan.h"

namespace idspolar {

/// The forward and backward messages between sections: a soft estimate of where each one starts.
class ForwardBackward {
public:
    ForwardBackward(const Shape& shape, const TrellisKernels& kernels);

    /// Lays the messages out for a plan, and returns the floats that they will take.
    size_t lay_out(const Plan& plan, const SourceLaw& source);
    /// Frees what earlier plans left, if that is more than this. Returns the floats it will hold.
    size_t keep_at_most(size_t most_floats);
    size_t held_floats() const { return touched_; }
    void release();
    /// Clears the messages of the plan last placed, and puts each segment's laws at its ends.
    void arrange(const Plan& plan, const Observation& observation, const Deadline& deadline);

    /// Takes in the top matrices of a batch's `node`th sections.
    void load(int batch, int node, const Matrices& matrices, const float* decided);
    /// Passes all messages and returns the log of the total weight.
    double sweep(float jump);
    /// Copies the messages into lanes, where they stay until the next call.
    void publish(const Plan& plan);

    /// The forward and the backward message of a batch's `node`th sections, as last published.
    std::pair<const float*, const float*> published(int batch, int node, int rows) const
    {
        const size_t message = static_cast<size_t>(rows) * kernels_.lanes;
        const float* forward = lanes_ + layouts_[batch].lanes + 2 * message * node;
        return {forward, forward + message};
    }

private:
    /// Between two sections, or at a segment's end.
    struct Boundary {
        Interval drifts;
        ptrdiff_t origin; ///< where drift 0 would be in each array of messages
    };
    struct BatchLayout {
        size_t matrices;
        size_t section_floats;
        size_t lanes;
        int stride;
        int gap;
    };
    int boundary_before(int section) const { return section + section / segment_sections_; }
    size_t floats() const { return lane_floats_ + matrix_floats_ + 2 * message_floats_; }
    void lay_out_matrices(const Plan& plan);
    void lay_out_messages(const Plan& plan);
    void connect_steps(const Plan& plan);
    void set_ends(const Observation& observation);
    float overlap(const Boundary& boundary) const;

    Shape shape_;
    int segment_sections_;
    const SourceLaw* source_ = nullptr;
    TrellisKernels kernels_;
    std::vector<Boundary> boundaries_;
    std::vector<BatchLayout> layouts_;
    std::vector<SectionStep> steps_;
    std::vector<float> growth_;
    size_t message_floats_ = 0;
    size_t matrix_floats_ = 0;
    size_t lane_floats_ = 0;
    size_t touched_ = 0;
    AlignedBuffer arena_;
    float* lanes_ = nullptr;
    float* matrices_ = nullptr;
    float* forward_ = nullptr;
    float* backward_ = nullptr;
};

} // namespace idspolar
