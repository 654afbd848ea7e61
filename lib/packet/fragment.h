// SPDX-License-Identifier: GPL-3.0-or-later
// A fragment is the payload of one frame on a link: a header and part of a packet.
#pragma once

#include "base/bits.h"
#include <idspolar/code.h>

#include <optional>

namespace idspolar {

struct Fragment {
    static constexpr uint32_t offset_period = 1U << 29;

    bool first = false;
    bool last = false;
    bool announces_end = false; ///< this stream will close with an end mark
    uint32_t offset = 0;        ///< of the data in the stream of all packets' bytes
    uint16_t packet_number = 0; ///< in first fragments only
    uint32_t packet_crc = 0;    ///< in the first of several fragments only
    const uint8_t* data = nullptr;
    size_t size = 0;
    size_t capacity = 0; ///< the most that its frame could have carried, header included

    static constexpr size_t later_header = 4;
    static constexpr size_t only_header = 6;
    static constexpr size_t first_header = 10;

    size_t header_size() const { return !first ? later_header : last ? only_header : first_header; }
    bool is_end_mark() const { return !first && last && size == 0; }

    void write(Bytes& payload) const;
    /// The result points into `payload`. Empty if that is too short for its header.
    static std::optional<Fragment> read(const Bytes& payload);
};

uint32_t packet_crc(const Bytes& packet);

/// Returns the code, or refuses it if its frames are too small for a header, a byte and `overhead`.
const Code& checked_for_link(const Code& code, size_t overhead = 0);

} // namespace idspolar
