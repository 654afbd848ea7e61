// SPDX-License-Identifier: GPL-3.0-or-later
#include "buffers.h"
#include "channel/emulator.h"
#include "code/shortening.h"
#include "codec/encoder.h"

namespace idspolar {
namespace {

template <class Symbol>
py::tuple transmit(Emulator& emulator, const py::buffer& symbols)
{
    const View<const Symbol> in(symbols);
    std::vector<Symbol> out(2 * in.size());
    Bytes lengths(in.size());
    out.resize(emulator.transmit(in.data(), in.size(), out.data(), lengths.data()));
    return py::make_tuple(to_bytearray(out), to_bytearray(lengths));
}

} // namespace

void bind_code(py::module_& module)
{
    py::class_<ChannelLaw>(module, "ChannelLaw")
        .def_static("ids", ChannelLaw::ids)
        .def_static("from_table", ChannelLaw::from_table)
        .def_readonly("table", &ChannelLaw::table)
        .def_property_readonly("p_ins", &ChannelLaw::p_ins)
        .def_property_readonly("p_del", &ChannelLaw::p_del)
        .def_property_readonly("p_sub", &ChannelLaw::p_sub)
        .def_property_readonly("drift_variance", &ChannelLaw::drift_variance);

    py::class_<Emulator>(module, "Emulator")
        .def(py::init<const ChannelLaw&, uint64_t>())
        .def("transmit",
             [](Emulator& emulator, const py::buffer& symbols) {
                 return holds_floats(symbols) ? transmit<float>(emulator, symbols)
                                              : transmit<uint8_t>(emulator, symbols);
             })
        .def("counts", [](const Emulator& emulator) {
            const ChannelCounts& counts = emulator.counts();
            return py::make_tuple(counts.insertions, counts.deletions, counts.flips);
        });

    py::class_<Code>(module, "Code")
        .def(py::init(&Code::from_json))
        .def_property_readonly("payload_bytes", &Code::payload_bytes)
        .def_property_readonly("frame_bits", &Code::frame_bits)
        .def_property_readonly("rate", &Code::rate)
        .def_property_readonly("fingerprint", &Code::fingerprint);

    module.def("shortened_code", shortened_code);
    module.def("fingerprint_of", [](const std::string& text) {
        std::string claimed;
        return parse_code_file(text, claimed).fingerprint();
    });

    // It keeps the GIL, which is what lets threads share one encoder.
    py::class_<Encoder>(module, "Encoder")
        .def(py::init<Code>())
        .def("encode", [](Encoder& encoder, const py::buffer& payload) {
            const View<const uint8_t> bytes(payload);
            Bits frame;
            encoder.encode(bytes.data(), bytes.size(), frame);
            return to_bytearray(frame);
        });
}

} // namespace idspolar
