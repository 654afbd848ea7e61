// SPDX-License-Identifier: GPL-3.0-or-later
// The link as the shell commands use it: a file is a stream of one-frame packets.
#include "buffers.h"
#include "link/receiver.h"
#include "link/transmitter.h"
#include "packet/reassembler.h"

#include <variant>

namespace idspolar {
namespace {

/// Collects what a Receiver finds, for Python to go through afterwards.
class BoundReceiver {
public:
    BoundReceiver(const Code& code, int list_size, int threads)
        : receiver_(code,
                    {list_size},
                    threads,
                    Listeners{[this](const Receiver::Frame& frame) { take(frame); },
                              [this](const PlacedFragment& placed) { take(placed); },
                              [this](const Notice& notice) { events_.emplace_back(notice); }})
    {
    }

    py::list push(const py::buffer& symbols)
    {
        const View<const float> soft(symbols);
        return run([&] { receiver_.push(soft.data(), soft.size()); });
    }

    py::list flush()
    {
        return run([&] {
            while (receiver_.busy()) {
                if (!receiver_.wait_for_a_frame()) {
                    receiver_.try_early();
                }
            }
        });
    }

    py::list finish()
    {
        return run([&] {
            receiver_.finish();
            reassembler_.abandon_packet();
        });
    }

    uint64_t broken_packets() const { return reassembler_.lost(); }
    uint64_t frames_rebuilt() const { return receiver_.sequencer().fragments().frames_rebuilt(); }
    std::string advice() const { return receiver_.sequencer().diagnosis().advice(); }

private:
    struct Found {
        bool ok;
        std::array<int, 4> corrected; ///< insertions, deletions, flips and bursts
    };
    struct Data {
        Bytes bytes;
        uint64_t missing_before;
    };

    void take(const Receiver::Frame& frame)
    {
        const DecodeResult& result = frame.result;
        events_.emplace_back(
            Found{result.ok(),
                  {result.count(EditKind::insertion), result.count(EditKind::deletion),
                   result.count(EditKind::flip), static_cast<int>(result.bursts.size())}});
    }

    void take(const PlacedFragment& placed)
    {
        const Fragment& fragment = placed.fragment;
        events_.emplace_back(
            Data{{fragment.data, fragment.data + fragment.size}, placed.placement.missing_bytes});
        reassembler_.add(fragment, placed.placement.position);
    }

    /// Gives ("frame", ok, corrected), ("data", bytes, missing_before) and
    /// ("notice", status, reason, message).
    template <class Work>
    py::list run(const Work& work)
    {
        events_.clear();
        {
            const py::gil_scoped_release released;
            work();
        }
        py::list events;
        for (const auto& event : events_) {
            if (const auto* found = std::get_if<Found>(&event)) {
                events.append(py::make_tuple("frame", found->ok, found->corrected));
            } else if (const auto* data = std::get_if<Data>(&event)) {
                events.append(py::make_tuple("data",
                                             to_bytes(data->bytes.data(), data->bytes.size()),
                                             data->missing_before));
            } else if (const auto* notice = std::get_if<Notice>(&event)) {
                events.append(
                    py::make_tuple("notice", notice->status, notice->reason, notice->message));
            }
        }
        return events;
    }

    std::vector<std::variant<Found, Data, Notice>> events_;
    Reassembler reassembler_;
    Receiver receiver_;
};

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

} // namespace

void bind_link(py::module_& module)
{
    module.attr("SYNC_BITS") = sync_bits;
    module.def("find_sync_words", find_sync_words);
    py::class_<Transmitter>(module, "Transmitter")
        .def(py::init([](const Code& code, double repair) {
            return std::make_unique<Transmitter>(code, true, repair);
        }))
        .def_property_readonly("one_frame_bytes", &Transmitter::one_frame_bytes)
        .def("send", send)
        .def("repair", [](Transmitter& transmitter) { return send_repair(transmitter, {}); })
        .def("end_mark", [](Transmitter& transmitter) {
            Bits out;
            transmitter.append_end_mark(out);
            return send_repair(transmitter, std::move(out));
        });
    py::class_<BoundReceiver>(module, "Receiver")
        .def(py::init<const Code&, int, int>())
        .def("push", &BoundReceiver::push)
        .def("flush", &BoundReceiver::flush)
        .def("finish", &BoundReceiver::finish)
        .def("broken_packets", &BoundReceiver::broken_packets)
        .def("frames_rebuilt", &BoundReceiver::frames_rebuilt)
        .def("advice", &BoundReceiver::advice);
}

} // namespace idspolar
