// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet/fragment.h"

#include "base/crc.h"
#include "base/errors.h"

namespace idspolar {

void Fragment::write(Bytes& payload) const
{
    payload.clear();
    const auto put = [&](uint32_t value, int bytes) {
        while (bytes-- > 0) {
            payload.push_back(static_cast<uint8_t>(value >> (8 * bytes)));
        }
    };
    const uint32_t flags = (first ? 4 : 0) | (last ? 2 : 0) | (announces_end ? 1 : 0);
    put(flags * offset_period + offset % offset_period, 4);
    put(packet_number, 2);
    put(packet_crc, 4);
    payload.resize(header_size());
    payload.insert(payload.end(), data, data + size);
}

std::optional<Fragment> Fragment::read(const Bytes& payload)
{
    const auto get = [&](size_t at, size_t bytes) {
        uint32_t value = 0;
        for (size_t i = at; i < at + bytes; ++i) {
            value = (value << 8) | (i < payload.size() ? payload[i] : 0);
        }
        return value;
    };
    Fragment fragment;
    const uint32_t flags = get(0, 4) / offset_period;
    fragment.first = (flags & 4) != 0;
    fragment.last = (flags & 2) != 0;
    fragment.announces_end = (flags & 1) != 0;
    if (payload.size() < fragment.header_size()) {
        return std::nullopt;
    }
    fragment.offset = get(0, 4) % offset_period;
    fragment.packet_number = fragment.first ? get(4, 2) : 0;
    fragment.packet_crc = fragment.first && !fragment.last ? get(6, 4) : 0;
    fragment.data = payload.data() + fragment.header_size();
    fragment.size = payload.size() - fragment.header_size();
    return fragment;
}

uint32_t packet_crc(const Bytes& packet)
{
    static const Crc crc(32, 0x04c11db7);
    return crc(packet.data(), packet.size());
}

const Code& checked_for_link(const Code& code, size_t overhead)
{
    const size_t needed = Fragment::first_header + 1 + overhead;
    if (static_cast<size_t>(code.payload_bytes()) < needed) {
        refuse("this code carries ", code.payload_bytes(), " bytes in a frame, and a link needs ",
               needed, " for its header and data; choose a longer code");
    }
    return code;
}

} // namespace idspolar
