// SPDX-License-Identifier: GPL-3.0-or-later
// The link for a modem, which has found its frames already.
#include "base/undo.h"
#include "buffers.h"
#include "link/transmitter.h"
#include "link_events.h"
#include "sync/frame_finder.h"

#include <pybind11/functional.h>

namespace idspolar {
namespace {

/// Decodes without the GIL. Python lends it to one thread at a time.
class FrameDecoder {
public:
    enum class Depth : uint8_t { glance, lists, thorough };

    FrameDecoder(const Code& code, int list_size, int bits_per_symbol, bool corrects_bursts)
        // A mode's frame has a shorter header than the link's.
        : decoder_(code.spec().is_shortened ? code : checked_for_link(code),
                   {list_size, 0, 0, bits_per_symbol, corrects_bursts})
    {
        search_.frame_bits = code.frame_bits();
        search_.forecast = ChannelLearner(code, bits_per_symbol).forecast();
        search_.forecast.is_measured = true; // a modem leaves no steady drift to search for
    }

    DecodeResult decode(const py::buffer& soft,
                        const BoundaryPrior& start,
                        const std::optional<BoundaryPrior>& end,
                        int end_rotation,
                        Depth depth,
                        FrameBudget& budget,
                        bool are_llrs)
    {
        search_.soft = View<const float>(soft).copy();
        for (const BoundaryPrior& prior : {start, end.value_or(start)}) {
            if (prior.weights.empty() || prior.first < 0 ||
                static_cast<size_t>(prior.last()) > search_.soft.size()) {
                throw py::value_error("a frame's end lies outside its soft values");
            }
        }
        search_.are_llrs = are_llrs;
        search_.start = start;
        search_.end = end;
        search_.end_rotation = end_rotation;
        search_.thorough = search_.corrects_bursts = depth == Depth::thorough;
        search_.is_a_glance = depth == Depth::glance;
        const py::gil_scoped_release released;
        search_.run(decoder_, budget);
        return search_.result;
    }

private:
    Decoder decoder_;
    FrameSearch search_;
};

/// One sender's frames as its packets. Indices count bits.
class Assembler {
public:
    explicit Assembler(Code code)
        : code_(std::move(code)),
          fragments_(
              code_.payload_bytes(),
              code_.frame_bits() + sync_bits,
              [this](const PlacedFragment& placed) { packets_.take(placed, events_); },
              [this](LossAmbiguity ambiguity, const std::string& message) {
                  events_.emplace_back(Notice{Notice::Kind::uncertain, message, {}, ambiguity});
              })
    {
    }
    Assembler(const Assembler&) = delete;
    Assembler& operator=(const Assembler&) = delete;

    /// `again` makes the attempts on a failed frame that were left out, if any were.
    Events add(const DecodeResult& frame,
               int64_t bit_index,
               int64_t unheard,
               const std::function<std::optional<DecodeResult>()>& again)
    {
        if (frame.ok()) {
            fragments_.add(frame.payload, frame.is_extended, bit_index, unheard);
        } else if (again) {
            fragments_.add_failed_frame(bit_index, [again, bit_index] {
                const std::optional<DecodeResult> late = again();
                return late ? std::optional(LateFrame{late->payload, late->is_extended, bit_index})
                            : std::nullopt;
            });
        } else {
            fragments_.add_failed_frame(bit_index);
        }
        return std::exchange(events_, {});
    }

    Events pass_time(int64_t bit_index)
    {
        fragments_.pass_time(bit_index);
        return std::exchange(events_, {});
    }

    Events stop_waiting_for_repair()
    {
        fragments_.stop_waiting();
        return std::exchange(events_, {});
    }

    Events finish()
    {
        fragments_.finish();
        packets_.reassembler.abandon_packet();
        return std::exchange(events_, {});
    }

    bool expects(const DecodeResult& frame) const
    {
        return fragments_.expects(frame.payload, frame.is_extended);
    }

    void go_live() { fragments_.go_live(); }
    void checkpoint() { undo_ = undoing(fragments_, packets_); }
    void roll_back() const { undo_(); }
    uint64_t broken_packets() const { return packets_.reassembler.lost(); }
    uint64_t packets_lost() const { return fragments_.packets_missed() + broken_packets(); }
    uint64_t frames_rebuilt() const { return fragments_.frames_rebuilt(); }

private:
    Code code_;
    Events events_;
    PacketMaker packets_;
    FragmentStream fragments_;
    Undo undo_ = [] {};
};

int sync_distance(const py::buffer& soft)
{
    const View<const float> values(soft);
    Bits hard(values.size());
    std::transform(values.data(), values.data() + values.size(), hard.begin(),
                   [](float value) { return hard_bit(value); });
    return sync_distance_at(hard, static_cast<int>(hard.size()));
}

} // namespace

void bind_frames(py::module_& module)
{
    module.def("sync_distance", sync_distance);
    py::class_<BoundaryPrior>(module, "BoundaryPrior").def(py::init<int, std::vector<float>>());
    py::class_<FrameBudget>(module, "FrameBudget")
        .def(py::init([](const Code& code, int list_size, double seconds) {
            return FrameBudget(code.spec().crc_bits, list_size, seconds);
        }))
        .def("crc_tries_left", &FrameBudget::crc_tries_left)
        .def("is_out_of_time",
             [](const FrameBudget& self) { return self.for_lists().has_passed(); });
    py::enum_<FrameDecoder::Depth>(module, "Depth")
        .value("glance", FrameDecoder::Depth::glance)
        .value("lists", FrameDecoder::Depth::lists)
        .value("thorough", FrameDecoder::Depth::thorough);
    py::class_<FrameDecoder>(module, "FrameDecoder")
        .def(py::init<const Code&, int, int, bool>())
        .def("decode", &FrameDecoder::decode);
    py::class_<Assembler>(module, "Assembler")
        .def(py::init<Code>())
        .def("add", &Assembler::add)
        .def("pass_time", &Assembler::pass_time)
        .def("stop_waiting_for_repair", &Assembler::stop_waiting_for_repair)
        .def("finish", &Assembler::finish)
        .def("expects", &Assembler::expects)
        .def("go_live", &Assembler::go_live)
        .def("checkpoint", &Assembler::checkpoint)
        .def("roll_back", &Assembler::roll_back)
        .def("broken_packets", &Assembler::broken_packets)
        .def("packets_lost", &Assembler::packets_lost)
        .def("frames_rebuilt", &Assembler::frames_rebuilt);
    py::class_<FailureDiagnosis>(module, "FailureDiagnosis")
        .def(py::init<Code>())
        .def("__deepcopy__", [](const FailureDiagnosis& self, const py::dict&) { return self; })
        .def("add_good_frame", &FailureDiagnosis::add_good_frame)
        .def("add_failed_frame", &FailureDiagnosis::add_failed_frame)
        .def("needs_advice", &FailureDiagnosis::needs_advice)
        .def("advice", [](const FailureDiagnosis& self) {
            const auto [cause, message] = self.advice();
            return Notice{Notice::Kind::none_decodes, message, cause, {}};
        });
}

} // namespace idspolar
