// SPDX-License-Identifier: GPL-3.0-or-later
// The link as the shell commands use it: a file is a stream of one-frame packets.
#include "buffers.h"
#include "link/receiver.h"
#include "link/transmitter.h"

namespace idspolar {
namespace {

class FragmentReceiver {
public:
    FragmentReceiver(const Code& code, int list_size, int threads)
        : code_(code), receiver_(code, {list_size}, threads, [this](const Receiver::Frame& frame) {
              if (frame.result.ok()) {
                  payloads_.push_back(frame.result.payload);
              }
          })
    {
    }

    /// An empty array ends the stream. Gives (offset, data, announces_end, is_end_mark, last).
    py::list push(const py::buffer& symbols)
    {
        const View<const float> soft(symbols);
        payloads_.clear();
        {
            const py::gil_scoped_release released;
            if (soft.size() > 0) {
                receiver_.push(soft.data(), soft.size());
            } else {
                receiver_.finish();
            }
        }
        py::list fragments;
        for (const Bytes& payload : payloads_) {
            if (const auto fragment = Fragment::read(payload)) {
                fragments.append(py::make_tuple(
                    fragment->offset, to_bytes(fragment->data, fragment->size),
                    fragment->announces_end, fragment->is_end_mark(), fragment->last));
            }
        }
        return fragments;
    }

    uint64_t failures_in_a_row() const { return receiver_.failures_in_a_row(); }
    std::string advice() const { return wrong_code_advice(code_, failures_in_a_row()); }

private:
    Code code_;
    std::vector<Bytes> payloads_;
    Receiver receiver_;
};

py::bytearray send(Transmitter& transmitter, const py::buffer& data)
{
    const View<const uint8_t> bytes(data);
    Bits out;
    const size_t step = transmitter.one_frame_bytes();
    for (size_t done = 0; done < bytes.size(); done += step) {
        transmitter.begin_packet(bytes.data() + done, std::min(step, bytes.size() - done));
        transmitter.append_next_frame(out);
    }
    return to_bytearray(out);
}

} // namespace

void bind_link(py::module_& module)
{
    module.attr("OFFSET_PERIOD") = Fragment::offset_period;
    py::class_<Transmitter>(module, "Transmitter")
        .def(py::init([](const Code& code) { return std::make_unique<Transmitter>(code, true); }))
        .def_property_readonly("one_frame_bytes", &Transmitter::one_frame_bytes)
        .def("send", send)
        .def("end_mark", [](Transmitter& transmitter) {
            Bits out;
            transmitter.append_end_mark(out);
            return to_bytearray(out);
        });
    py::class_<FragmentReceiver>(module, "Receiver")
        .def(py::init<const Code&, int, int>())
        .def("push", &FragmentReceiver::push)
        .def("failures_in_a_row", &FragmentReceiver::failures_in_a_row)
        .def("advice", &FragmentReceiver::advice);
}

} // namespace idspolar
