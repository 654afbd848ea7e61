// SPDX-License-Identifier: GPL-3.0-or-later
// The stages for a frame that names its own mode.
#include "band/subbands.h"
#include "buffers.h"
#include "modem/pilot_search.h"
#include "modem/preamble_reader.h"
#include "modem/steady.h"
#include "modem/training_scan.h"

namespace idspolar {
namespace {

std::shared_ptr<PreambleReader> make_reader(const py::buffer& training,
                                            const py::buffer& words,
                                            size_t word_count,
                                            int bits_per_symbol)
{
    const View<const Complex> first(training);
    const View<const Complex> all(words);
    check_sizes(word_count > 0 && all.size() > 0 && all.size() % word_count == 0 &&
                all.size() / word_count <= first.size());
    return std::make_shared<PreambleReader>(first.array(), all.array(), word_count,
                                            bits_per_symbol);
}

std::tuple<double, double, std::vector<int>, double>
read_preamble(const PreambleReader& reader, const py::buffer& samples, double sps, double first)
{
    const View<const Complex> values(samples);
    const py::gil_scoped_release released;
    auto [late, frequency, words, score] = reader.read(values.data(), values.size(), sps, first);
    return {late, frequency, std::move(words), score};
}

KnownRuns make_known_runs(int bits_per_symbol,
                          std::vector<size_t> starts,
                          const py::buffer& signs,
                          const py::buffer& points)
{
    const auto overlap = [](size_t start, size_t next) { return next < start + KnownRuns::run; };
    KnownRuns known{bits_per_symbol, std::move(starts), View<const float>(signs).array(),
                    View<const Complex>(points).array()};
    check_sizes(known.starts.size() > 2 && known.starts[0] == 0 &&
                std::adjacent_find(known.starts.begin(), known.starts.end(), overlap) ==
                    known.starts.end() &&
                known.points.size() == known.starts.size() * KnownRuns::run &&
                known.signs.size() == known.points.size() * bits_per_symbol);
    return known;
}

template <class T>
py::tuple column_of(const std::vector<FoundRun>& runs, T FoundRun::*field)
{
    py::tuple column(runs.size());
    for (size_t i = 0; i < runs.size(); ++i) {
        column[i] = runs[i].*field;
    }
    return column;
}

py::tuple columns_of(const std::vector<FoundRun>& runs)
{
    return py::make_tuple(column_of(runs, &FoundRun::sent_at), column_of(runs, &FoundRun::found_at),
                          column_of(runs, &FoundRun::rotation), column_of(runs, &FoundRun::score));
}

py::tuple runs_in(const KnownRuns& known, const py::buffer& llrs, ptrdiff_t start, bool is_steady)
{
    const View<const float> values(llrs);
    const size_t symbols = values.size() / known.bits_per_symbol;
    return columns_of(without_the_gil(
        [&] { return find_runs(values.data(), symbols, known, start, is_steady); }));
}

/// The known runs and the filter, whether it is MSK, the bins between a start and an end, and the
/// preamble's sample index, carrier and mirroring.
using SteadyRequest = std::tuple<const KnownRuns&,
                                 const ReceiveFilter&,
                                 bool,
                                 const Subbands&,
                                 double,
                                 double,
                                 double,
                                 double,
                                 bool>;

struct SteadyFrame {
    SteadySymbols symbols;
    Floats coded;
    std::vector<FoundRun> runs;
};

SteadyFrame steady_frame(const SteadyRequest& request, double max_clock_offset)
{
    const auto& [known, filter, is_msk, subbands, start, end, sample_index, carrier, is_mirrored] =
        request;
    SteadySymbols symbols =
        synchronise_steady(subbands.baseband(start, end, {{0}, {carrier}}, filter),
                           {sample_index, carrier, is_mirrored}, known, is_msk, max_clock_offset);
    Floats coded = known.between_the_runs(symbols.soft);
    auto runs = find_runs(symbols.llrs.data(), symbols.points.size(), known, 0, true);
    return {std::move(symbols), std::move(coded), std::move(runs)};
}

/// Nearly every frame takes this way, so any number go in one step from their bins to their
/// symbols' arrays, the code's values and the runs.
py::list steady_frames(const std::vector<SteadyRequest>& requests, double max_clock_offset)
{
    std::vector<SteadyFrame> frames(requests.size());
    without_the_gil([&] {
        std::transform(
            requests.begin(), requests.end(), frames.begin(),
            [&](const SteadyRequest& each) { return steady_frame(each, max_clock_offset); });
    });
    py::list all;
    for (auto& [symbols, coded, runs] : frames) {
        all.append(py::make_tuple(
            Memory(std::move(symbols.timing)), Memory(std::move(symbols.carriers)),
            Memory(std::move(symbols.points)), Memory(std::move(symbols.soft)),
            Memory(std::move(symbols.llrs)), Memory(std::move(coded)), columns_of(runs)));
    }
    return all;
}

TrainingScan make_scan(const py::buffer& halves, const py::buffer& training, double reach)
{
    const Samples values = View<const Complex>(halves).array();
    const Samples known = View<const Complex>(training).array();
    check_sizes(!known.empty() && reach >= 0 && reach < 1);
    const py::gil_scoped_release released;
    return {values, known, reach};
}

} // namespace

void bind_mode_frames(py::module_& module)
{
    module.attr("PILOT_RUN") = KnownRuns::run;
    module.attr("PILOT_SEGMENT") = KnownRuns::segment;
    module.attr("DAMAGED_RUN_SCORE") = pilots::damaged;
    module.attr("LONGEST_SLIP") = pilots::longest_slip;
    module.attr("JUMP_COST") = pilots::jump_cost;
    module.attr("LARGEST_KNOWN_LLR") = pilots::largest_llr;
    py::class_<PreambleReader, std::shared_ptr<PreambleReader>>(module, "PreambleReader")
        .def(py::init(&make_reader))
        .def("read", read_preamble);
    module.attr("SCAN_SPACING") = TrainingScan::spacing;
    py::class_<TrainingScan::Peak>(module, "ScanPeak")
        .def_readonly("score", &TrainingScan::Peak::score)
        .def_readonly("carrier", &TrainingScan::Peak::carrier)
        .def_readonly("start", &TrainingScan::Peak::start);
    const py::call_guard<py::gil_scoped_release> without_the_gil;
    py::class_<TrainingScan>(module, "TrainingScan")
        .def(py::init(&make_scan))
        .def("along_one_path", &TrainingScan::along_one_path, without_the_gil)
        .def("over_paths", &TrainingScan::over_paths, without_the_gil);
    py::class_<KnownRuns>(module, "KnownRuns").def(py::init(&make_known_runs)).def("find", runs_in);
    module.def("steady_frames", steady_frames);
}

} // namespace idspolar
