// SPDX-License-Identifier: GPL-3.0-or-later
// The parts of the real-time path that code design and the paper's experiments call alone.
#include "buffers.h"
#include "codec/genie_aided.h"
#include "guards/aladdin.h"
#include "guards/guard_bands.h"
#include "search/search_work.h"

namespace idspolar {
namespace {

void require(bool condition)
{
    if (!condition) {
        throw py::value_error("an array does not fit the code's shape");
    }
}

class GenieAided {
public:
    GenieAided(const CodeSpec& spec, bool exact, int bits_per_symbol)
        : spec_(spec), trellis_(spec, exact, bits_per_symbol)
    {
    }

    py::object llrs(const py::buffer& word, const py::buffer& ones, const std::vector<int>& lengths)
    {
        const View<const uint8_t> bits(word);
        const std::vector<float> received = View<const float>(ones).copy();
        const std::vector<Interval> blocks = spans_of(lengths, received.size());
        std::vector<float> llrs(spec_.shape.length);
        require(bits.size() == llrs.size());
        require(blocks.empty() ||
                (spec_.guards && blocks.size() == size_t(spec_.shape.segments())));
        bool parsed = false;
        {
            const py::gil_scoped_release released;
            parsed = trellis_.llrs(bits.data(), received, blocks, llrs.data());
        }
        return parsed ? py::object(to_bytearray(llrs)) : py::none();
    }

    py::bytearray inverse_posteriors(const py::buffer& word, const py::buffer& llrs) const
    {
        const View<const uint8_t> bits(word);
        std::vector<float> values = View<const float>(llrs).copy();
        require(bits.size() == size_t(spec_.shape.length) && values.size() == bits.size());
        to_inverse_posteriors(spec_.shape, bits.data(), values.data());
        return to_bytearray(values);
    }

    py::bytearray biases(const py::buffer& word)
    {
        const View<const uint8_t> bits(word);
        std::vector<double> biases(spec_.shape.length);
        require(bits.size() == biases.size());
        trellis_.biases(bits.data(), biases.data());
        return to_bytearray(biases);
    }

private:
    CodeSpec spec_;
    GenieAidedTrellis trellis_;
};

/// Both counts for each frame.
py::bytearray
rivals(const py::buffer& inverse_posteriors, const py::buffer& is_data, int section_length)
{
    const View<const float> frames(inverse_posteriors);
    const View<const uint8_t> mask(is_data);
    const auto length = static_cast<int>(mask.size());
    require(length > 0 && is_power_of_two(section_length) && length % section_length == 0 &&
            frames.size() % length == 0);
    const Shape shape{length, log2_of(section_length), length};
    std::vector<Rivals> counts;
    for (size_t first = 0; first < frames.size(); first += length) {
        counts.push_back(count_rivals(shape, frames.data() + first, mask.data()));
    }
    return to_bytearray(counts);
}

py::object aladdin(const py::buffer& padded, int window, const std::vector<int>& dithers)
{
    const View<const uint8_t> bits(padded);
    const auto count = static_cast<int>(dithers.size() / 2 + 1);
    require(is_power_of_two(count) && dithers.size() % 2 == 0 && window >= 1);
    require(
        std::all_of(dithers.begin(), dithers.end(), [&](int d) { return d >= 1 && d <= window; }));
    std::vector<Interval> blocks(count);
    if (!aladdin_parse(bits.data(), {0, static_cast<int>(bits.size())}, window, dithers.data(),
                       blocks.data(), count)) {
        return py::none();
    }
    py::list spans;
    for (const Interval& block : blocks) {
        spans.append(py::make_tuple(block.begin, block.end));
    }
    return spans;
}

} // namespace

void bind_analysis(py::module_& module)
{
    py::class_<PadLaw>(module, "PadLaw").def(py::init<std::vector<double>, double>());
    py::class_<GuardLayout>(module, "GuardLayout")
        .def(py::init<int, int, std::vector<int>, PadLaw, PadLaw>());
    py::class_<SourceLaw>(module, "SourceLaw")
        .def(py::init<int, std::vector<double>, std::vector<double>>());

    py::class_<GenieAided>(module, "GenieAided")
        .def(py::init([](int length, int section_length, int segment_length,
                         const ChannelLaw& channel, std::optional<GuardLayout> guards,
                         std::optional<SourceLaw> source, bool exact, int bits_per_symbol) {
            CodeSpec spec;
            spec.shape = {length, log2_of(section_length), segment_length};
            spec.channel = channel;
            spec.guards = std::move(guards);
            spec.source = std::move(source);
            return std::make_unique<GenieAided>(spec, exact, bits_per_symbol);
        }))
        .def("llrs", &GenieAided::llrs)
        .def("inverse_posteriors", &GenieAided::inverse_posteriors)
        .def("biases", &GenieAided::biases);

    module.def("guarded_frame_bits",
               [](int block_length, int zeros, const std::vector<int>& half_ones) {
                   return GuardLayout{1, zeros, half_ones, {}, {}}.frame_bits(block_length);
               });
    module.def("count_rivals", rivals);
    module.def("aladdin_parse", aladdin);
    module.def("insert_guard_bands", [](const py::buffer& word, int block_length, int zeros,
                                        const std::vector<int>& half_ones) {
        const View<const uint8_t> bits(word);
        require(bits.size() == static_cast<size_t>(block_length) << half_ones.size());
        Bits frame;
        insert_guard_bands({1, zeros, half_ones, {}, {}}, bits.data(),
                           static_cast<int>(bits.size()), block_length, frame);
        return to_bytearray(frame);
    });
}

} // namespace idspolar
