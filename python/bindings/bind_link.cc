// SPDX-License-Identifier: GPL-3.0-or-later
// The link on bare symbols, as the shell commands use it.
#include "buffers.h"
#include "link/receiver.h"
#include "link/transmitter.h"
#include "link_events.h"
#include "sync/sync_word.h"

namespace idspolar {
namespace {

/// Collects what a Receiver finds, for Python to go through afterwards.
class BoundReceiver {
public:
    BoundReceiver(
        const Code& code, int list_size, int threads, double time_budget, bool corrects_bursts)
        : receiver_(code,
                    {list_size, time_budget, 0, 1, corrects_bursts},
                    threads,
                    Listeners{[this](const Receiver::Frame& frame) { take(frame); },
                              [this](const PlacedFragment& placed) { take(placed); },
                              [this](const Notice& notice) { events_.emplace_back(notice); }})
    {
    }

    Events push(const py::buffer& symbols)
    {
        const View<const float> soft(symbols);
        return run([&] { receiver_.push(soft.data(), soft.size()); });
    }

    Events stop_waiting_for_repair()
    {
        return run([&] { receiver_.stop_waiting_for_repair(); });
    }

    Events flush()
    {
        return run([&] {
            while (receiver_.busy()) {
                if (!receiver_.wait_for_a_frame()) {
                    receiver_.decode_early();
                }
            }
        });
    }

    Events finish()
    {
        return run([&] {
            receiver_.finish();
            packets_.reassembler.abandon_packet();
        });
    }

    void go_live() { receiver_.go_live(); }
    uint64_t broken_packets() const { return packets_.reassembler.lost(); }
    uint64_t frames_rebuilt() const { return fragments().frames_rebuilt(); }

    Notice advice() const
    {
        const auto [cause, message] = receiver_.sequencer().diagnosis().advice();
        return {Notice::Kind::none_decodes, message, cause, {}};
    }

private:
    const FragmentStream& fragments() const { return receiver_.sequencer().fragments(); }

    void take(const Receiver::Frame& frame)
    {
        events_.emplace_back(FrameEvent{frame.result, frame.bit_index});
    }

    void take(const PlacedFragment& placed) { packets_.take(placed, events_); }

    template <class Work>
    Events run(const Work& work)
    {
        const py::gil_scoped_release released;
        work();
        return std::exchange(events_, {});
    }

    Events events_;
    PacketMaker packets_;
    Receiver receiver_;
};

void bind_notices(py::module_& module)
{
    py::enum_<Cause>(module, "Cause")
        .value("noisy_sync_words", Cause::noisy_sync_words)
        .value("out_of_memory", Cause::out_of_memory)
        .value("out_of_time", Cause::out_of_time)
        .value("worse_than_before", Cause::worse_than_before)
        .value("other_frame_length", Cause::other_frame_length)
        .value("other_code", Cause::other_code)
        .value("noise_or_other_code", Cause::noise_or_other_code)
        .value("not_finite", Cause::not_finite)
        .value("constant", Cause::constant)
        .value("oversampled", Cause::oversampled)
        .value("other_bits", Cause::other_bits)
        .value("noise", Cause::noise);
    py::enum_<LossAmbiguity> ambiguities(module, "LossAmbiguity");
    for (const LossAmbiguity ambiguity :
         {LossAmbiguity::joined_late, LossAmbiguity::jump, LossAmbiguity::end_missing,
          LossAmbiguity::stray_frames, LossAmbiguity::hidden_packets,
          LossAmbiguity::several_senders}) {
        ambiguities.value(name_of(ambiguity), ambiguity);
    }
    py::enum_<Notice::Kind> kinds(module, "NoticeKind");
    for (const Notice::Kind kind :
         {Notice::Kind::none_decodes, Notice::Kind::no_sync, Notice::Kind::uncertain}) {
        kinds.value(name_of(kind), kind);
    }
    py::class_<Notice>(module, "Notice")
        .def_readonly("kind", &Notice::kind)
        .def_readonly("message", &Notice::message)
        .def_property_readonly("cause", [](const Notice& notice) { return notice.cause; })
        .def_property_readonly("ambiguity", [](const Notice& notice) { return notice.ambiguity; });
}

void bind_events(py::module_& module)
{
    py::class_<FrameEvent>(module, "FrameEvent")
        .def_readonly("result", &FrameEvent::result)
        .def_readonly("bit_index", &FrameEvent::bit_index);
    py::class_<DataEvent>(module, "DataEvent")
        .def_property_readonly("data", [](const DataEvent& event) { return to_bytes(event.data); })
        .def_readonly("missing_before", &DataEvent::missing_before);
    py::class_<PacketEvent>(module, "PacketEvent")
        .def_property_readonly("payload",
                               [](const PacketEvent& packet) { return to_bytes(packet.payload); })
        .def_readonly("number", &PacketEvent::number)
        .def_readonly("offset", &PacketEvent::offset)
        .def_readonly("bit_index", &PacketEvent::bit_index)
        .def_readonly("last_bit_index", &PacketEvent::last_bit_index);
}

/// Gives (end, distance) for each sync word, however damaged.
py::list find_sync_words(const py::buffer& symbols)
{
    const View<const float> soft(symbols);
    SymbolHistory history;
    history.append(soft.data(), soft.size());
    history.slice(true);
    std::vector<SyncHit> hits;
    FrameFinder(ChannelLaw::ids(0, 0, 0.5)).scan(history.hard(0), soft.size(), hits, soft.data());
    py::list found;
    for (const SyncHit& hit : hits) {
        found.append(py::make_tuple(hit.end, hit.distance));
    }
    return found;
}

void append_frames(Transmitter& transmitter, Bits& out)
{
    while (transmitter.has_frames()) {
        transmitter.append_next_frame(out);
    }
}

py::bytearray send_repair(Transmitter& transmitter, Bits out)
{
    transmitter.begin_repair();
    append_frames(transmitter, out);
    return to_bytearray(out);
}

py::bytearray send(Transmitter& transmitter, const py::buffer& data)
{
    const View<const uint8_t> bytes(data);
    Bits out;
    const size_t step = transmitter.one_frame_bytes();
    for (size_t done = 0; done < bytes.size(); done += step) {
        transmitter.begin_packet(bytes.data() + done, std::min(step, bytes.size() - done));
        append_frames(transmitter, out);
    }
    return to_bytearray(out);
}

py::bytearray send_packet(Transmitter& transmitter, const py::buffer& packet)
{
    const View<const uint8_t> bytes(packet);
    Bits out;
    transmitter.begin_packet(bytes.data(), bytes.size());
    append_frames(transmitter, out);
    return to_bytearray(out);
}

} // namespace

void bind_link(py::module_& module)
{
    bind_notices(module);
    bind_events(module);
    module.attr("SYNC_BITS") = sync_bits;
    module.attr("SYNC_WORD") = sync_word;
    module.def("find_sync_words", find_sync_words);
    py::class_<Transmitter>(module, "Transmitter")
        .def(py::init([](const Code& code, bool announces_end, double repair) {
            return std::make_unique<Transmitter>(code, announces_end, repair);
        }))
        .def_property_readonly("one_frame_bytes", &Transmitter::one_frame_bytes)
        .def_property_readonly("owes_repair", &Transmitter::owes_repair)
        .def("begin_packet",
             [](Transmitter& transmitter, const py::buffer& packet) {
                 const View<const uint8_t> bytes(packet);
                 return transmitter.begin_packet(bytes.data(), bytes.size());
             })
        .def("begin_repair", &Transmitter::begin_repair)
        .def("next_frame",
             [](Transmitter& transmitter) {
                 Bits out;
                 if (transmitter.has_frames()) {
                     transmitter.append_next_frame(out);
                 }
                 return to_bytearray(out);
             })
        .def("send", send)
        .def("send_packet", send_packet)
        .def("repair", [](Transmitter& transmitter) { return send_repair(transmitter, {}); })
        .def("end_mark", [](Transmitter& transmitter) {
            Bits out;
            transmitter.append_end_mark(out);
            return send_repair(transmitter, std::move(out));
        });
    py::class_<BoundReceiver>(module, "Receiver")
        .def(py::init<const Code&, int, int, double, bool>(), py::arg("code"), py::arg("list_size"),
             py::arg("threads"), py::arg("time_budget") = 0.0, py::arg("corrects_bursts") = true)
        .def("stop_waiting_for_repair", &BoundReceiver::stop_waiting_for_repair)
        .def("go_live", &BoundReceiver::go_live)
        .def("push", &BoundReceiver::push)
        .def("flush", &BoundReceiver::flush)
        .def("finish", &BoundReceiver::finish)
        .def("broken_packets", &BoundReceiver::broken_packets)
        .def("frames_rebuilt", &BoundReceiver::frames_rebuilt)
        .def("advice", &BoundReceiver::advice);
}

} // namespace idspolar
