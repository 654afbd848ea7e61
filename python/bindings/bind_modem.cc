// SPDX-License-Identifier: GPL-3.0-or-later
#include "buffers.h"
#include "dsp/interpolation.h"
#include "dsp/vector_kernels.h"
#include "modem/grid_kernels.h"
#include "modem/known_symbols.h"
#include "modem/line_path.h"
#include "modem/phase_trellis.h"

#include <numeric>

namespace idspolar {
namespace {

void interpolate_into(const py::buffer& values,
                      const py::buffer& filter,
                      int taps,
                      const py::buffer& sample_indices,
                      const py::buffer& out)
{
    const View<const Complex> from(values);
    const View<const float> rows(filter);
    const View<const double> at(sample_indices);
    const View<Complex> to(out);
    check_sizes(taps > 0 && rows.size() / taps >= 2 && at.size() == to.size());
    const py::gil_scoped_release released;
    interpolate(from.data(), from.size(),
                {rows.data(), taps, static_cast<int>(rows.size() / taps) - 1}, at.data(), at.size(),
                to.data());
}

void resample_into(const py::buffer& values,
                   const py::buffer& filter,
                   int taps,
                   double first,
                   double step,
                   const py::buffer& out)
{
    const View<const Complex> from(values);
    const View<const float> rows(filter);
    const View<Complex> to(out);
    check_sizes(taps > 0 && taps % 4 == 0 && rows.size() / taps >= 2 && step > 0 && step < 1000);
    const py::gil_scoped_release released;
    resample(from.data(), from.size(),
             {rows.data(), taps, static_cast<int>(rows.size() / taps) - 1}, first, step, to.size(),
             to.data());
}

void branch_metrics(const py::buffer& values, const py::buffer& out)
{
    const View<const Complex> from(values);
    const View<float> logs(out);
    const size_t steps = logs.size() / grid::states;
    check_sizes(from.size() == (steps * grid::symbols_a_step + 1) * grid::timings);
    const GridKernels kernels = GridKernels::for_this_cpu();
    const py::gil_scoped_release released;
    kernels.weigh(from.data(), steps, logs.data());
}

/// An empty `out` asks for the log-likelihood alone.
double forward_backward(const py::buffer& likelihoods,
                        const py::buffer& timing_moves,
                        const py::buffer& phase_moves,
                        float jump,
                        const py::buffer& out)
{
    const View<const float> weights(likelihoods);
    const View<const float> timings(timing_moves);
    const View<const float> phases(phase_moves);
    const View<float> posteriors(out);
    check_sizes(timings.size() == size_t{grid::timings} * grid::timings &&
                phases.size() == size_t{grid::phases} * grid::phases &&
                (posteriors.size() == 0 || posteriors.size() == weights.size()));
    const GridKernels kernels = GridKernels::for_this_cpu();
    const py::gil_scoped_release released;
    return kernels.forward_backward(weights.data(), weights.size() / grid::states,
                                    {timings.data(), phases.data(), jump},
                                    posteriors.size() == 0 ? nullptr : posteriors.data());
}

/// Empty outputs ask for the log-likelihood alone.
double phase_forward_backward(const py::buffer& likelihoods,
                              const py::buffer& moves,
                              const py::buffer& posteriors_out,
                              const py::buffer& llrs_out)
{
    constexpr size_t phases = PhaseTrellis::phases;
    const View<const float> weights(likelihoods);
    const View<const float> matrices(moves);
    const View<float> posteriors(posteriors_out);
    const View<float> llrs(llrs_out);
    const size_t steps = weights.size() / phases;
    check_sizes(matrices.size() == 2 * phases * phases &&
                (posteriors.size() == 0 ||
                 (posteriors.size() == weights.size() && llrs.size() + 1 == steps)));
    const PhaseTrellis kernels = PhaseTrellis::for_this_cpu();
    const py::gil_scoped_release released;
    return kernels.forward_backward(weights.data(), steps, matrices.data(),
                                    posteriors.size() == 0 ? nullptr : posteriors.data(),
                                    llrs.data());
}

void extend_matches(const py::buffer& llrs,
                    const py::buffer& pattern,
                    size_t slip,
                    const py::buffer& scores)
{
    const View<const float> values(llrs);
    const View<const float> known(pattern);
    const View<float> out(scores);
    check_sizes(out.size() == 2 * (values.size() + 1) && known.size() % known_symbols_a_run == 0 &&
                slip < known_symbols_a_run);
    const py::gil_scoped_release released;
    match_known_symbols(values.data(), values.size(), known.data(), known.size(), slip, out.data());
}

void find_line_path(const py::buffer& gains,
                    const std::vector<float>& move_costs,
                    float jump_cost,
                    const py::buffer& out)
{
    const View<const float> rows(gains);
    const View<int32_t> path(out);
    check_sizes(path.size() > 0 && rows.size() > 0 && rows.size() % path.size() == 0);
    const py::gil_scoped_release released;
    best_line_path(rows.data(), path.size(), static_cast<int>(rows.size() / path.size()),
                   move_costs, jump_cost, path.data());
}

/// The peak of any part; and over that, the means of the real part's size, of both parts' squares,
/// and of the squared power.
std::array<double, 5> moments(const py::buffer& values)
{
    const View<const Complex> points(values);
    const float peak = std::max(vectors().extent(points.data(), points.size()).peak, tiny);
    const Moments sums = vectors().moments(points.data(), 1 / peak, points.size());
    const auto count = static_cast<double>(std::max<size_t>(points.size(), 1));
    return {peak, sums.real_sizes / count, sums.real_squares / count, sums.imag_squares / count,
            sums.power_squares / count};
}

double mean(const py::buffer& values)
{
    const View<const double> all(values);
    return std::reduce(all.data(), all.data() + all.size()) / static_cast<double>(all.size());
}

bool are_within(const py::buffer& values, float limit)
{
    const View<const Complex> samples(values);
    const Extent extent = vectors().extent(samples.data(), samples.size());
    return extent.peak < limit && !std::isnan(extent.energy);
}

} // namespace

void bind_modem(py::module_& module)
{
    module.attr("GRID_TIMINGS") = grid::timings;
    module.attr("GRID_PHASES") = grid::phases;
    module.attr("GRID_SYMBOLS_A_STEP") = grid::symbols_a_step;
    module.attr("RING_PHASES") = PhaseTrellis::phases;
    module.def("phase_forward_backward", phase_forward_backward);
    module.def("interpolate", interpolate_into);
    module.def("resample", resample_into);
    module.def("moments", moments);
    module.def("mean", mean);
    module.def("are_within", are_within);
    module.def("branch_metrics", branch_metrics);
    module.def("match_known_symbols", extend_matches);
    module.def("best_line_path", find_line_path);
    module.def("forward_backward", forward_backward);
}

} // namespace idspolar
