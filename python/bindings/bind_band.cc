// SPDX-License-Identifier: GPL-3.0-or-later
// The stages that see the whole band. Records cross as tuples, which cost least.
#include "band/front_end.h"
#include "buffers.h"

namespace idspolar {
namespace {

using VariantParts = std::tuple<std::shared_ptr<PreambleReader>, ReceiveFilter, std::vector<int>>;

ReceiveFilter make_filter(const py::buffer& response)
{
    const View<const float> values(response);
    check_sizes(values.size() % 2 == 1 && values.size() < 2 * Subbands::baseband_hop);
    return ReceiveFilter(values.array());
}

/// With no variants, it reads no preambles.
FrontEnd make_front_end(const Grid& grid,
                        const FrameSpans& spans,
                        const std::vector<ReceiveFilter>& shapes,
                        const std::optional<ReceiveFilter>& with_line,
                        const std::vector<VariantParts>& parts,
                        bool removes_tones,
                        bool is_sound,
                        int threads)
{
    check_sizes(!shapes.empty() && grid.hop > 0 && grid.hop % (Grid::bins_per_group / 2) == 0);
    std::vector<Variant> variants;
    variants.reserve(parts.size());
    for (const auto& [reader, filter, frame_symbols] : parts) {
        variants.push_back({reader, filter, frame_symbols});
    }
    std::optional<PreambleFinder> finder;
    if (!variants.empty()) {
        finder.emplace(grid, variants, is_sound);
    }
    return {grid,
            spans,
            Channeliser(grid, removes_tones),
            Detector(grid, shapes, with_line, is_sound),
            std::move(finder),
            threads};
}

py::object to_python(const Preamble& preamble)
{
    return py::make_tuple(preamble.sample_index, preamble.carrier, preamble.variant, preamble.words,
                          preamble.score);
}

py::object to_python(const Detection& each)
{
    return py::make_tuple(each.window, each.carrier, each.is_exact, each.level, each.rise);
}

py::object to_python(const Segmenter::OpenSignal& signal)
{
    return py::make_tuple(signal.carrier, signal.start);
}

py::object to_python(SignalBurst& burst);
py::object to_python(FrontEnd::Step& step);

template <class T>
py::list list_of(std::vector<T>& items)
{
    py::list list;
    for (T& item : items) {
        list.append(to_python(item));
    }
    return list;
}

py::object to_python(SignalBurst& burst)
{
    return py::make_tuple(
        std::move(burst.subbands), list_of(burst.detections), burst.end, burst.own_start,
        burst.own_end, burst.preamble ? to_python(*burst.preamble) : py::none(), burst.is_preview);
}

py::object to_python(FrontEnd::Step& step)
{
    return py::make_tuple(list_of(step.bursts), step.settled, list_of(step.open_signals));
}

py::tuple push(FrontEnd& front_end, const py::buffer& samples)
{
    const View<const Complex> values(samples);
    auto heard = without_the_gil([&] { return front_end.push(values.data(), values.size()); });
    return py::make_tuple(list_of(heard.steps), list_of(heard.other_preambles));
}

py::list look_ahead(const FrontEnd& front_end)
{
    auto bursts = without_the_gil([&] { return front_end.look_ahead(); });
    return list_of(bursts);
}

py::tuple baseband(const Subbands& subbands,
                   double start,
                   double end,
                   const py::buffer& sample_indices,
                   const py::buffer& frequencies,
                   const ReceiveFilter& filter)
{
    const CarrierTrajectory carrier{View<const double>(sample_indices).copy(),
                                    View<const double>(frequencies).copy()};
    check_sizes(!carrier.frequencies.empty() &&
                carrier.frequencies.size() == carrier.sample_indices.size() &&
                std::isfinite(end - start));
    auto out = without_the_gil([&] { return subbands.baseband(start, end, carrier, filter); });
    return py::make_tuple(Memory(std::move(out.samples)), out.samples_per_symbol, out.start,
                          out.step, out.scale, out.tuned_to);
}

void bind_constants(py::module_& module)
{
    module.attr("HOP_SYMBOLS") = Grid::hop_symbols;
    module.attr("BINS_PER_GROUP") = Grid::bins_per_group;
    module.attr("SAME_CARRIER") = Grid::same_carrier;
    module.attr("MAX_CARRIER_OFFSET") = Detector::max_carrier_offset;
    module.attr("LEAST_RISE") = Detection::least_rise;
    module.attr("SURE_RISE") = Detection::sure_rise;
    module.attr("WORD_SCORE") = PreambleFinder::word_score;
    module.attr("GHOST_SYMBOLS") = PreambleFinder::ghost_symbols;
    module.attr("GHOST_LEVEL") = PreambleFinder::ghost_level;
    module.attr("LOUDER") = SignalBurst::louder;
    module.attr("SLOWEST_CLOCK") = Claim::slowest_clock;
}

} // namespace

void bind_band(py::module_& module)
{
    bind_constants(module);
    py::class_<Grid>(module, "Grid").def(py::init<double, int64_t>());
    py::class_<FrameSpans>(module, "FrameSpans")
        .def(py::init<double, double, double, double, double, int>());
    py::class_<ReceiveFilter>(module, "ReceiveFilter").def(py::init(&make_filter));
    py::class_<Subbands>(module, "Subbands")
        .def("first_window", &Subbands::first_window)
        .def("baseband", baseband)
        .def("group_powers", [](const Subbands& self, const std::vector<int64_t>& windows,
                                ptrdiff_t centre, size_t count, size_t size) {
            return Memory(self.group_powers(windows, centre, count, size));
        });
    py::class_<FrontEnd>(module, "FrontEnd")
        .def(py::init(&make_front_end))
        .def("__deepcopy__", [](const FrontEnd& self, const py::dict&) { return self; })
        .def("push", push)
        .def("look_ahead", look_ahead)
        .def("close_signals", &FrontEnd::close_signals)
        .def("is_busy", &FrontEnd::is_busy)
        .def("samples", &FrontEnd::samples)
        .def("latest",
             [](const FrontEnd& self) {
                 FrontEnd::Step step = self.latest();
                 return to_python(step);
             })
        .def("spectrum_sum",
             [](const FrontEnd& self, bool with_signals) {
                 const SpectrumSum& sum = self.spectrum_sum(with_signals);
                 return std::pair(Memory(sum.shares), sum.windows);
             })
        .def("forget_spectra", &FrontEnd::forget_spectra);
}

} // namespace idspolar
