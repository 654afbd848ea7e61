// SPDX-License-Identifier: GPL-3.0-or-later
// What a link finds, for Python to go through afterwards.
#pragma once

#include "link/frame_sequencer.h"
#include "packet/reassembler.h"

#include <variant>

namespace idspolar {

struct FrameEvent {
    DecodeResult result;
    int64_t bit_index;
};
struct DataEvent {
    Bytes data;
    uint64_t missing_before;
};
struct PacketEvent {
    Bytes payload;
    uint64_t number;
    uint64_t offset;
    int64_t bit_index;
    int64_t last_bit_index;
};
using Events = std::vector<std::variant<FrameEvent, DataEvent, PacketEvent, Notice>>;

struct PacketMaker {
    Reassembler reassembler;
    int64_t first_bit_index = 0;

    void take(const PlacedFragment& placed, Events& events)
    {
        const Fragment& fragment = placed.fragment;
        events.emplace_back(DataEvent{{fragment.data, fragment.data + fragment.size},
                                      placed.placement.missing_bytes});
        first_bit_index = fragment.first ? placed.bit_index : first_bit_index;
        if (reassembler.add(fragment, placed.placement.position)) {
            events.emplace_back(PacketEvent{reassembler.packet(), placed.placement.packet_number,
                                            reassembler.position(), first_bit_index,
                                            placed.bit_index});
        }
    }
};

} // namespace idspolar
