// SPDX-License-Identifier: GPL-3.0-or-later
#include "buffers.h"
#include "channel/levels.h"
#include "code/frame_lengths.h"
#include "codec/decoder.h"

namespace idspolar {
namespace {

py::bytes payload_of(const DecodeResult& result)
{
    return result.ok() ? to_bytes(result.payload) : py::bytes();
}

/// Pairs of int32: a place and an EditKind.
py::bytes packed_edits(const DecodeResult& result)
{
    std::vector<int32_t> edits;
    for (const Edit& edit : result.edits) {
        edits.insert(edits.end(), {edit.bit_index, static_cast<int32_t>(edit.kind)});
    }
    return to_bytes(edits);
}

py::list listed_bursts(const DecodeResult& result)
{
    py::list bursts;
    for (const Burst& burst : result.bursts) {
        bursts.append(py::make_tuple(burst.bit_index, burst.length, name_of(burst.kind)));
    }
    return bursts;
}

/// In one call, since reading each as a property costs a twentieth of an easy frame.
py::tuple public_fields(const DecodeResult& result)
{
    return py::make_tuple(name_of(result.status), payload_of(result), result.list_size,
                          result.list_cut, result.received_length, result.seconds,
                          result.count(EditKind::insertion), result.count(EditKind::deletion),
                          result.count(EditKind::flip), packed_edits(result),
                          py::tuple(listed_bursts(result)));
}

/// Decodes without the GIL. The Python wrapper lends it to one thread at a time.
class BoundDecoder {
public:
    BoundDecoder(const Code& code, int list_size, double time_budget, float llr_scale)
        : decoder_(code, {list_size, time_budget, llr_scale})
    {
    }

    template <class Symbol>
    py::tuple decode(const py::buffer& received)
    {
        const View<const Symbol> symbols(received);
        return run([&] { decoder_.decode(symbols.data(), symbols.size(), result_); });
    }

    py::tuple decode_blocks(const py::buffer& joined, const std::vector<int>& lengths)
    {
        const Bits bits = View<const uint8_t>(joined).copy();
        const std::vector<Interval> blocks = spans_of(lengths, bits.size());
        return run([&] { decoder_.decode_blocks(bits, blocks, result_); });
    }

private:
    template <class Decode>
    py::tuple run(const Decode& decode)
    {
        {
            const py::gil_scoped_release released;
            decode();
        }
        return py::make_tuple(public_fields(result_), result_.looks_inverted);
    }

    Decoder decoder_;
    DecodeResult result_;
};

void bind_result(py::module_& module)
{
    using Result = const DecodeResult&;
    py::class_<DecodeResult>(module, "DecodeResult")
        .def_property_readonly("status", [](Result result) { return name_of(result.status); })
        .def_property_readonly("payload", payload_of)
        .def("public_fields", public_fields)
        .def_property_readonly(
            "span", [](Result result) { return std::pair(result.span.begin, result.span.end); })
        .def_property_readonly(
            "sure_span",
            [](Result result) { return std::pair(result.sure_span.begin, result.sure_span.end); })
        .def_readonly("is_extended", &DecodeResult::is_extended)
        .def_readonly("promising", &DecodeResult::promising)
        .def("__deepcopy__", [](const py::object& self, const py::dict&) { return self; });
}

} // namespace

void bind_decoder(py::module_& module)
{
    bind_result(module);
    module.attr("INVERTED_INPUT_ADVICE") = inverted_input_advice;
    module.def("shortest_frame",
               [](const Code& code) { return plausible_lengths(code.spec()).begin; });
    module.def("longest_frame",
               [](const Code& code) { return plausible_lengths(code.spec()).last(); });
    module.def("find_levels", [](const py::buffer& symbols) {
        const View<const float> soft(symbols);
        std::vector<float> scratch;
        const Levels levels = find_levels(soft.data(), soft.size(), scratch);
        return py::make_tuple(levels.centre, levels.amplitude);
    });
    py::class_<BoundDecoder>(module, "Decoder")
        .def(py::init<const Code&, int, double, float>())
        .def("decode_hard", &BoundDecoder::decode<uint8_t>)
        .def("decode_soft", &BoundDecoder::decode<float>)
        .def("decode_blocks", &BoundDecoder::decode_blocks);
}

} // namespace idspolar
