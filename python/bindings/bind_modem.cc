// SPDX-License-Identifier: GPL-3.0-or-later
#include "buffers.h"
#include "modem/grid_kernels.h"
#include "modem/interpolation.h"
#include "modem/known_symbols.h"
#include "modem/line_path.h"
#include "modem/phase_trellis.h"

namespace idspolar {
namespace {

using Complex = std::complex<float>;

void check_sizes(bool fit)
{
    if (!fit) {
        throw py::value_error("the arrays' sizes do not fit each other");
    }
}

void interpolate_into(const py::buffer& values,
                      const py::buffer& filter,
                      int taps,
                      const py::buffer& places,
                      const py::buffer& out)
{
    const View<const Complex> from(values);
    const View<const float> rows(filter);
    const View<const double> at(places);
    const View<Complex> to(out);
    check_sizes(taps > 0 && rows.size() / taps >= 2 && at.size() == to.size());
    const py::gil_scoped_release released;
    interpolate(from.data(), from.size(),
                {rows.data(), taps, static_cast<int>(rows.size() / taps) - 1}, at.data(), at.size(),
                to.data());
}

void weigh_grid(const py::buffer& values, const py::buffer& out)
{
    const View<const Complex> from(values);
    const View<float> logs(out);
    const size_t steps = logs.size() / grid::states;
    check_sizes(from.size() == (steps * grid::symbols_a_step + 1) * grid::instants);
    GridKernels::for_this_cpu().weigh(from.data(), steps, logs.data());
}

/// An empty `out` asks for the log-likelihood alone.
double walk_grid(const py::buffer& likelihoods,
                 const py::buffer& instant_moves,
                 const py::buffer& phase_moves,
                 float jump,
                 const py::buffer& out)
{
    const View<const float> weights(likelihoods);
    const View<const float> instants(instant_moves);
    const View<const float> phases(phase_moves);
    const View<float> posteriors(out);
    check_sizes(instants.size() == size_t{grid::instants} * grid::instants &&
                phases.size() == size_t{grid::phases} * grid::phases &&
                (posteriors.size() == 0 || posteriors.size() == weights.size()));
    return GridKernels::for_this_cpu().forward_backward(
        weights.data(), weights.size() / grid::states, {instants.data(), phases.data(), jump},
        posteriors.size() == 0 ? nullptr : posteriors.data());
}

/// Empty outputs ask for the log-likelihood alone.
double walk_phases(const py::buffer& likelihoods,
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
    return PhaseTrellis::for_this_cpu().forward_backward(
        weights.data(), steps, matrices.data(),
        posteriors.size() == 0 ? nullptr : posteriors.data(), llrs.data());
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

} // namespace

void bind_modem(py::module_& module)
{
    module.attr("GRID_INSTANTS") = grid::instants;
    module.attr("GRID_PHASES") = grid::phases;
    module.attr("GRID_SYMBOLS_A_STEP") = grid::symbols_a_step;
    module.attr("RING_PHASES") = PhaseTrellis::phases;
    module.def("walk_phases", walk_phases);
    module.def("interpolate", interpolate_into);
    module.def("weigh_grid", weigh_grid);
    module.def("match_known_symbols", extend_matches);
    module.def("best_line_path", find_line_path);
    module.def("walk_grid", walk_grid);
}

} // namespace idspolar
