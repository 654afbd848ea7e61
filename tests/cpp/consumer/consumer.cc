// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/blocks/stream_to_tagged_stream.h>
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/idspolar/decoder.h>
#include <gnuradio/idspolar/encoder.h>
#include <gnuradio/idspolar/ids_channel.h>
#include <gnuradio/top_block.h>

#include <iostream>
#include <numeric>

int main(int argc, char** argv)
{
    const auto code = idspolar::Code::load(argc > 1 ? argv[1] : "link.json");
    std::vector<uint8_t> sent(1000);
    std::iota(sent.begin(), sent.end(), 0);
    const auto sink = gr::blocks::vector_sink_b::make();
    const std::vector<gr::basic_block_sptr> chain{
        gr::blocks::vector_source_b::make(sent),
        gr::blocks::stream_to_tagged_stream::make(1, 1, 100, "packet_len"),
        gr::idspolar::encoder_bb::make(code),
        gr::idspolar::ids_channel_bb::make(idspolar::ChannelLaw::ids(0.01, 0.01, 0.01)),
        gr::idspolar::decoder_bb::make(code),
        sink};
    const auto graph = gr::make_top_block("consumer");
    for (size_t i = 1; i < chain.size(); ++i) {
        graph->connect(chain[i - 1], 0, chain[i], 0);
    }
    graph->run();
    std::cout << (sink->data() == sent ? "The C++ flowgraph works.\n" : "The bytes differ.\n");
    return sink->data() == sent ? 0 : 1;
}
