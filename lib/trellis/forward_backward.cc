// SPDX-License-Identifier: GPL-3.0-or-later
#include "trellis/forward_backward.h"

#include "base/bits.h"

#include <cmath>
#include <numeric>

namespace idspolar {
namespace {

void fill_with_zeros(float* data, size_t floats, const Deadline& deadline)
{
    constexpr size_t run = 1 << 20;
    for (size_t done = 0; done < floats; done += run) {
        deadline.check();
        std::fill_n(data + done, std::min(run, floats - done), 0.0F);
    }
}

/// A product of very many small factors.
class LogProduct {
public:
    void multiply(double factor)
    {
        product_ *= factor;
        if (product_ < 1e-250 || product_ > 1e250) {
            log_ += std::log(product_);
            product_ = 1;
        }
    }
    double log() const { return log_ + std::log(product_); }

private:
    double product_ = 1;
    double log_ = 0;
};

constexpr float least_overlap = 1e-36F;

} // namespace

ForwardBackward::ForwardBackward(const Shape& shape, const TrellisKernels& kernels)
    : shape_(shape), segment_sections_(shape.sections_per_segment()), kernels_(kernels),
      boundaries_(shape.sections() + shape.segments()), steps_(shape.sections()),
      growth_(shape.sections())
{
    layouts_.reserve(shape.sections() / kernels.lanes + 1);
}

void ForwardBackward::lay_out_matrices(const Plan& plan)
{
    const int nodes = plan.strip_sections();
    layouts_.clear();
    matrix_floats_ = 0;
    lane_floats_ = 0;
    for (int batch = 0; batch < static_cast<int>(plan.batches().size()); ++batch) {
        const Interval band = plan.top_band(batch);
        const int rows = plan.batches()[batch].width * source_->states;
        const int gap = round_up(std::max(-band.begin, band.last()), 4);
        const int stride = round_up(rows, step_row_multiple) + gap;
        const size_t section_floats = gap + static_cast<size_t>(band.size()) * stride;
        layouts_.push_back({matrix_floats_, section_floats, lane_floats_, stride, gap});
        matrix_floats_ += section_floats * nodes * kernels_.lanes;
        lane_floats_ += 2 * static_cast<size_t>(rows) * nodes * kernels_.lanes;
    }
}

void ForwardBackward::lay_out_messages(const Plan& plan)
{
    const ptrdiff_t states = source_->states;
    // Batches are in order of width, so the last has the widest band.
    const ptrdiff_t before = layouts_.back().gap;
    const ptrdiff_t after = before + step_row_multiple;
    ptrdiff_t floats = 0;
    auto boundary = boundaries_.begin();
    for (int first = 0; first < shape_.sections(); first += segment_sections_) {
        for (int i = 0; i <= segment_sections_; ++i, ++boundary) {
            const Interval left = plan.window(first + std::max(i - 1, 0));
            const Interval right = plan.window(first + std::min(i, segment_sections_ - 1));
            const Interval both = left.hull(right);
            *boundary = {left.intersection(right), floats + before - both.begin * states};
            floats += before + both.size() * states + after;
        }
    }
    message_floats_ = floats;
}

size_t ForwardBackward::lay_out(const Plan& plan, const SourceLaw& source)
{
    source_ = &source;
    lay_out_matrices(plan);
    lay_out_messages(plan);
    return floats();
}

void ForwardBackward::connect_steps(const Plan& plan)
{
    const ptrdiff_t states = source_->states;
    for (int batch = 0; batch < static_cast<int>(layouts_.size()); ++batch) {
        const BatchLayout& layout = layouts_[batch];
        const Interval band = plan.top_band(batch);
        for (int node = 0; node < plan.strip_sections(); ++node) {
            for (int lane = 0; lane < plan.batches()[batch].strips; ++lane) {
                SectionStep& step = steps_[plan.first_sections(batch)[lane] + node];
                step.matrix = matrices_ + layout.matrices + layout.gap +
                              (node * kernels_.lanes + lane) * layout.section_floats;
                step.stride = layout.stride;
                step.rows = plan.batches()[batch].width * source_->states;
                step.band = band;
            }
        }
    }
    for (int section = 0; section < shape_.sections(); ++section) {
        const ptrdiff_t first_row = plan.window(section).begin * states;
        const int index = boundary_before(section);
        const ptrdiff_t start = boundaries_[index].origin + first_row;
        const ptrdiff_t end = boundaries_[index + 1].origin + first_row;
        SectionStep& step = steps_[section];
        step.forward_in = forward_ + start;
        step.forward_out = forward_ + end;
        step.backward_in = backward_ + end;
        step.backward_out = backward_ + start;
    }
}

void ForwardBackward::release()
{
    arena_.release();
    touched_ = 0;
}

size_t ForwardBackward::keep_at_most(size_t most_floats)
{
    if (touched_ > most_floats) {
        release();
    }
    touched_ = std::max(touched_, floats());
    return touched_;
}

void ForwardBackward::arrange(const Plan& plan,
                              const Observation& observation,
                              const Deadline& deadline)
{
    // The lanes come first, since only they must be aligned.
    lanes_ = arena_.reserve(floats());
    matrices_ = lanes_ + lane_floats_;
    forward_ = matrices_ + matrix_floats_;
    backward_ = forward_ + message_floats_;
    fill_with_zeros(matrices_, matrix_floats_ + 2 * message_floats_, deadline);
    connect_steps(plan);
    set_ends(observation);
}

void ForwardBackward::set_ends(const Observation& observation)
{
    const ptrdiff_t states = source_->states;
    const auto set = [&](const BoundaryPrior& prior, int sent_index, int index, bool is_start) {
        const Boundary& boundary = boundaries_[index];
        float* message = is_start ? forward_ : backward_;
        const Interval drifts = boundary.drifts.intersection(
            Interval::closed(prior.first - sent_index, prior.last() - sent_index));
        for (int drift = drifts.begin; drift < drifts.end; ++drift) {
            for (int state = 0; state < states; ++state) {
                const auto of_state = static_cast<float>(is_start ? source_->stationary[state] : 1);
                message[boundary.origin + drift * states + state] =
                    of_state * prior.weights[drift + sent_index - prior.first];
            }
        }
    };
    for (int i = 0; i < shape_.segments(); ++i) {
        const int first = i * (segment_sections_ + 1);
        const Segment& segment = observation.segments[i];
        set(segment.start, i * shape_.segment_length, first, true);
        set(segment.end, (i + 1) * shape_.segment_length, first + segment_sections_, false);
    }
}

void ForwardBackward::load(int batch, int node, const Matrices& matrices, const float* decided)
{
    const BatchLayout& layout = layouts_[batch];
    float* out =
        matrices_ + layout.matrices + layout.gap + layout.section_floats * node * kernels_.lanes;
    kernels_.unzip(matrices, decided, out, layout.stride, layout.section_floats);
}

float ForwardBackward::overlap(const Boundary& boundary) const
{
    const ptrdiff_t states = source_->states;
    const ptrdiff_t first = boundary.origin + boundary.drifts.begin * states;
    const float* forward = forward_ + first;
    return std::transform_reduce(forward, forward + std::max(0, boundary.drifts.size()) * states,
                                 backward_ + first, least_overlap);
}

double ForwardBackward::sweep(float jump)
{
    kernels_.sweep(steps_.data(), shape_.sections(), jump, growth_.data());
    LogProduct total;
    for (const float growth : growth_) {
        total.multiply(growth);
    }
    for (size_t end = segment_sections_; end < boundaries_.size(); end += segment_sections_ + 1) {
        total.multiply(overlap(boundaries_[end]));
    }
    return total.log();
}

void ForwardBackward::publish(const Plan& plan)
{
    const ptrdiff_t lanes = kernels_.lanes;
    float* out = lanes_;
    for (int batch = 0; batch < static_cast<int>(layouts_.size()); ++batch) {
        const int* sections = plan.first_sections(batch);
        const ptrdiff_t rows = steps_[sections[0]].rows;
        for (int node = 0; node < plan.strip_sections(); ++node, out += 2 * rows * lanes) {
            for (int lane = 0; lane < lanes; ++lane) {
                const SectionStep& step = steps_[sections[lane] + node];
                for (ptrdiff_t row = 0; row < rows; ++row) {
                    out[row * lanes + lane] = step.forward_in[row];
                    out[(rows + row) * lanes + lane] = step.backward_in[row];
                }
            }
        }
    }
}

} // namespace idspolar
