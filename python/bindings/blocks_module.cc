// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/fec_definitions.h"
#include "blocks/handover.h"
#include "blocks/link_account.h"
#include "blocks/report.h"
#include "burst_tx.h"
#include "link/stall_timer.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/idspolar/decoder.h>
#include <gnuradio/idspolar/encoder.h>
#include <gnuradio/idspolar/ids_channel.h>
#include <gnuradio/idspolar/packet_rx.h>
#include <gnuradio/idspolar/packet_tx.h>

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <set>

namespace py = pybind11;
using namespace py::literals;

namespace gr::idspolar {
namespace {

using ::idspolar::ChannelLaw;
using ::idspolar::Code;

template <class Block>
using Binding = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

Code code_from(const py::object& code)
{
    const py::module_ codes = py::module_::import("idspolar._codec.code");
    return codes.attr("native_code")(codes.attr("as_code")(code)).cast<Code>();
}

ChannelLaw law_from(const py::object& channel)
{
    const py::module_ channels = py::module_::import("idspolar._model.channel");
    return channels.attr("native_law")(channels.attr("check_channel")(channel)).cast<ChannelLaw>();
}

/// Converts an argument, so that a wrong type gets our ValueError and not a list of signatures.
template <class T>
T checked(const char* name, const py::object& value)
{
    try {
        return value.cast<T>();
    } catch (const py::cast_error&) {
        const char* wanted = std::is_same_v<T, std::string> ? "text"
                             : std::is_same_v<T, bool>      ? "True or False"
                             : std::is_integral_v<T>        ? "a whole number of a usual size"
                                                            : "a number";
        throw py::value_error(py::str("{} is {!r:.60}; give {}")
                                  .format(name, value, wanted)
                                  .template cast<std::string>());
    }
}

using Any = const py::object&;

std::string key_from(Any key) { return checked<std::string>("len_tag_key", key); }

decoding settings_from(Any list_size, Any threads, Any time_budget, Any report_places)
{
    return {checked<int>("list_size", list_size), checked<int>("threads", threads),
            checked<double>("time_budget", time_budget),
            checked<bool>("report_places", report_places)};
}

template <class Block>
Binding<Block> bind_sender(py::module_& module, const char* name, const char* help)
{
    Binding<Block> binding(module, name, help);
    binding.def("packets_sent", &Block::packets_sent)
        .def("packets_rejected", &Block::packets_rejected);
    return binding;
}

void bind_senders(py::module_& module)
{
    bind_sender<encoder_bb>(module, "encoder_bb", "Tagged packets of bytes in, tagged frames out.")
        .def(py::init([](Any code, Any key) {
                 return encoder_bb::make(code_from(code), key_from(key));
             }),
             "code"_a, "len_tag_key"_a = "packet_len");
    bind_sender<packet_tx>(module, "packet_tx", "Packets in, frames with sync words out.")
        .def(py::init([](Any code, Any key, Any repair) {
                 return packet_tx::make(code_from(code), key_from(key),
                                        checked<double>("repair", repair));
             }),
             "code"_a, "len_tag_key"_a = "packet_len", py::kw_only(), "repair"_a = 0.0);
    bind_sender<BurstTx>(module, "BurstTx", "Packets in, bursts of samples out.")
        .def(py::init([](Any bursts, Any key, std::optional<size_t> tail, bool fills) {
            return gnuradio::make_block_sptr<BurstTx>(bursts, key_from(key), tail, fills);
        }));
}

/// GRC shows a variable as its text.
template <class Definition>
struct Named : Definition {
    template <class... Options>
    explicit Named(Any code, const Options&... options)
        : Definition(code_from(code), options...), name(py::str(code))
    {
    }
    std::string name;
};

void bind_fec_definitions(py::module_& module)
{
    using Encoder = Named<FecEncoder>;
    using Decoder = Named<FecDecoder>;
    py::module_::import("gnuradio.fec");
    py::class_<Encoder, fec::generic_encoder, std::shared_ptr<Encoder>>(
        module, "fec_encoder", "A code for one of gr-fec's encoder blocks.")
        .def(py::init<Any>(), "code"_a)
        .def("__str__", [](const Encoder& self) { return self.name; })
        .def("rate", &Encoder::expansion)
        .def("packets_sent", &Encoder::packets_sent)
        .def("packets_rejected", &Encoder::packets_rejected);
    py::class_<Decoder, fec::generic_decoder, std::shared_ptr<Decoder>>(
        module, "fec_decoder", "A code for one FEC Tagged Decoder, or one FEC Async Decoder.")
        .def(py::init([](Any code, Any list_size, Any time_budget) {
                 const ::idspolar::DecoderOptions options{
                     checked<int>("list_size", list_size),
                     checked<double>("time_budget", time_budget)};
                 return std::make_shared<Decoder>(code, options);
             }),
             "code"_a, "list_size"_a = decoding{}.list_size, py::kw_only(), "time_budget"_a = 0.0)
        .def("__str__", [](const Decoder& self) { return self.name; })
        .def("rate", [](const Decoder&) { return 1.0; }) // the real one notes who calls it
        .def("frames_ok", &Decoder::frames_ok)
        .def("frames_failed", &Decoder::frames_failed);
}

template <class Block>
void bind_channel(py::module_& module, const char* name)
{
    Binding<Block> binding(module, name, "Inserts, deletes and flips symbols.");
    binding
        .def(py::init([](Any p_ins, Any p_del, Any p_sub, Any seed, Any key) {
                 return Block::make(ChannelLaw::ids(checked<double>("p_ins", p_ins),
                                                    checked<double>("p_del", p_del),
                                                    checked<double>("p_sub", p_sub)),
                                    checked<int64_t>("seed", seed), key_from(key));
             }),
             "p_ins"_a, "p_del"_a, "p_sub"_a, "seed"_a = 0, "len_tag_key"_a = "packet_len")
        .def_static(
            "from_channel",
            [](Any channel, Any seed, Any key) {
                return Block::make(law_from(channel), checked<int64_t>("seed", seed),
                                   key_from(key));
            },
            "channel"_a, "seed"_a = 0, "len_tag_key"_a = "packet_len")
        .def(
            "set_channel",
            [](Block& block, const py::object& channel) { block.set_law(law_from(channel)); },
            "channel"_a)
        .def("symbols", &Block::symbols)
        .def("insertions", &Block::insertions)
        .def("deletions", &Block::deletions)
        .def("flips", &Block::flips)
        .def("frames_rejected", &Block::frames_rejected);

    const auto rates = [](const Block& block) {
        const ChannelLaw law = block.law();
        return std::array{law.p_ins(), law.p_del(), law.p_sub()};
    };
    size_t index = 0;
    for (const std::string rate : {"p_ins", "p_del", "p_sub"}) {
        binding.def(rate.c_str(), [=](const Block& block) { return rates(block)[index]; });
        binding.def(("set_" + rate).c_str(), [=](Block& block, Any value) {
            auto all = rates(block);
            all[index] = checked<double>(rate.c_str(), value);
            block.set_law(ChannelLaw::ids(all[0], all[1], all[2]));
        });
        ++index;
    }
}

template <class Block>
void bind_decoder(py::module_& module, const char* name)
{
    Binding<Block>(module, name, "Tagged frames in, tagged packets of bytes out.")
        .def(py::init([](Any code, Any list_size, Any key, Any threads, Any time_budget,
                         Any report_places, Any pass_bad, Any llr_scale) {
                 return Block::make(code_from(code),
                                    settings_from(list_size, threads, time_budget, report_places),
                                    key_from(key), checked<bool>("pass_bad", pass_bad),
                                    checked<float>("llr_scale", llr_scale));
             }),
             "code"_a, "list_size"_a = decoding{}.list_size, "len_tag_key"_a = "packet_len",
             py::kw_only(), "threads"_a = 1, "time_budget"_a = 0.0, "report_places"_a = false,
             "pass_bad"_a = false, "llr_scale"_a = 0.0)
        .def("frames_ok", &Block::frames_ok)
        .def("frames_failed", &Block::frames_failed);
}

void bind_packet_rx(py::module_& module)
{
    Binding<packet_rx>(module, "packet_rx", "Untagged soft symbols in, whole packets out.")
        .def(py::init([](Any code, Any key, Any list_size, Any threads, Any time_budget,
                         Any report_places, Any qpsk) {
                 const auto make =
                     checked<bool>("qpsk", qpsk) ? packet_rx::make_qpsk : packet_rx::make;
                 return make(code_from(code), key_from(key),
                             settings_from(list_size, threads, time_budget, report_places));
             }),
             "code"_a, "len_tag_key"_a = "packet_len", py::kw_only(),
             "list_size"_a = decoding{}.list_size, "threads"_a = 1, "time_budget"_a = 0.0,
             "report_places"_a = false, "qpsk"_a = false)
        .def("frames_ok", &packet_rx::frames_ok)
        .def("frames_failed", &packet_rx::frames_failed)
        .def("packets_delivered", &packet_rx::packets_delivered)
        .def("packets_lost", &packet_rx::packets_lost)
        .def("losses_uncertain", &packet_rx::losses_uncertain)
        .def("frames_rebuilt", &packet_rx::frames_rebuilt)
        .def("p_ins", &packet_rx::p_ins)
        .def("p_del", &packet_rx::p_del)
        .def("p_sub", &packet_rx::p_sub)
        .def("llr_scale", &packet_rx::llr_scale);
}

void bind_link_account(py::module_& module)
{
    py::class_<LinkAccount::Entry>(module, "Entry")
        .def_readonly("report", &LinkAccount::Entry::report)
        .def_readonly("warning", &LinkAccount::Entry::warning);
    py::class_<LinkAccount> account(module, "LinkAccount");
    account.def(py::init())
        .def("__copy__", [](const LinkAccount& self) { return self; })
        .def("add_frame", &LinkAccount::add_frame)
        .def("add_packet", &LinkAccount::add_packet)
        .def("add_notice", &LinkAccount::add_notice)
        .def("set_losses", &LinkAccount::set_losses)
        .def("warning_if_due", &LinkAccount::warning_if_due);
    module.def("frame_report", [](const ::idspolar::DecodeResult& result) {
        return frame_report(result, false).done();
    });
    const auto bind_count = [&](const char* name, Count LinkAccount::*count) {
        account.def_property_readonly(
            name, [count](const LinkAccount& self) { return uint64_t{self.*count}; });
    };
    bind_count("frames_ok", &LinkAccount::frames_ok);
    bind_count("frames_failed", &LinkAccount::frames_failed);
    bind_count("frames_rebuilt", &LinkAccount::frames_rebuilt);
    bind_count("packets_delivered", &LinkAccount::packets_delivered);
    bind_count("packets_lost", &LinkAccount::packets_lost);
    bind_count("losses_uncertain", &LinkAccount::losses_uncertain);

    using ::idspolar::StallTimer;
    py::enum_<StallTimer::Step>(module, "StallStep")
        .value("wait", StallTimer::Step::wait)
        .value("decode_what_is_whole", StallTimer::Step::decode_what_is_whole)
        .value("decode_all", StallTimer::Step::decode_all)
        .value("stop_waiting_for_repair", StallTimer::Step::stop_waiting_for_repair);
    py::class_<StallTimer>(module, "StallTimer")
        .def(py::init())
        .def("note_input", &StallTimer::note_input)
        .def("has_steps_left", &StallTimer::has_steps_left)
        .def("next_step", &StallTimer::next_step);
}

void bind_handover(py::module_& module)
{
    py::class_<TaggedItems>(module, "TaggedItems")
        .def(py::init([](const py::bytes& bytes, std::vector<tag_t> tags) {
            const std::string data = bytes;
            return TaggedItems{{data.begin(), data.end()}, std::move(tags)};
        }))
        .def_property_readonly("bytes",
                               [](const TaggedItems& items) {
                                   return py::bytes(
                                       reinterpret_cast<const char*>(items.bytes.data()),
                                       items.bytes.size());
                               })
        .def_readonly("tags", &TaggedItems::tags);
    py::class_<Handover::Rest>(module, "Rest")
        .def_readonly("unread", &Handover::Rest::unread)
        .def_readonly("held", &Handover::Rest::held)
        .def_readonly("reports", &Handover::Rest::reports)
        .def_readonly("is_stranded", &Handover::Rest::is_stranded);
    py::class_<Handover, std::shared_ptr<Handover>>(module, "Handover")
        .def(py::init(&Handover::make))
        .def_static("before", &Handover::before)
        .def("open", &Handover::open)
        .def("close", &Handover::close)
        .def_static("take_rest", &Handover::take_rest, py::call_guard<py::gil_scoped_release>());
    module.def("unread_input", unread_input);
}

} // namespace
} // namespace gr::idspolar

PYBIND11_MODULE(_blocks, module)
{
    using namespace gr::idspolar;
    py::module_::import("gnuradio.gr");
    py::module_::import("idspolar._core");
    bind_senders(module);
    bind_channel<ids_channel_bb>(module, "ids_channel_bb");
    bind_channel<ids_channel_ff>(module, "ids_channel_ff");
    bind_decoder<decoder_bb>(module, "decoder_bb");
    bind_decoder<decoder_fb>(module, "decoder_fb");
    bind_packet_rx(module);
    bind_fec_definitions(module);
    bind_link_account(module);
    bind_handover(module);
    // pmt's own binding converts a list, one number at a time.
    module.def("complex_vector", [](const py::buffer& samples) {
        const py::buffer_info array = samples.request();
        return pmt::init_c32vector(array.size * array.itemsize / sizeof(gr_complex),
                                   static_cast<const gr_complex*>(array.ptr));
    });
    // What a Python block needs to finish its work at the end of a stream.
    module.def("items_before_the_end", [](gr::block& block) {
        const gr::buffer_reader_sptr reader = block.detail()->input(0);
        const gr::thread::scoped_lock lock(*reader->mutex());
        return reader->done() ? std::optional(reader->items_available()) : std::nullopt;
    });
    // Each one's name, and whether it is a source. Those named in `ends` count as sources.
    module.def("upstream_blocks", [](gr::block& block, const std::set<std::string>& ends) {
        std::vector<std::pair<std::string, bool>> found;
        std::vector<gr::block*> blocks{&block};
        for (size_t next = 0; next < blocks.size(); ++next) {
            const gr::block_detail_sptr detail = blocks[next]->detail();
            const bool is_an_end = !detail || ends.count(blocks[next]->name()) > 0;
            const int inputs = is_an_end ? 0 : detail->ninputs();
            if (next > 0) {
                found.emplace_back(blocks[next]->name(), inputs == 0);
            }
            for (int port = 0; port < inputs; ++port) {
                gr::block* before = detail->input(port)->buffer()->link().get();
                if (std::find(blocks.begin(), blocks.end(), before) == blocks.end()) {
                    blocks.push_back(before);
                }
            }
        }
        return found;
    });
    // Python's own holder and this temporary do not count.
    module.def("cpp_owners",
               [](gr::basic_block& block) { return block.shared_from_this().use_count() - 2; });
}
