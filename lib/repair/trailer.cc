// SPDX-License-Identifier: GPL-3.0-or-later
#include "repair/trailer.h"

#include "base/crc.h"
#include "code/message.h"
#include "repair/reed_solomon.h"

#include <algorithm>

namespace idspolar {
namespace {

constexpr int check_bits = 22;
constexpr uint8_t padding_marker = 0x80;

} // namespace

void Trailer::append_to(Bytes& body) const
{
    uint64_t word = check;
    word = word << 10 | (data_frames - 1);
    word = word << 9 | repairs_to_follow;
    word = word << 7 | MessageFormat::extension_bit | (is_repair ? 1 << 5 : 0) | (groups - 1) << 3 |
           block;
    for (size_t byte = size; byte-- > 0;) {
        body.push_back(static_cast<uint8_t>(word >> (8 * byte)));
    }
}

std::optional<Trailer> Trailer::read(const Bytes& body)
{
    if (body.size() <= size) {
        return std::nullopt;
    }
    uint64_t word = 0;
    std::for_each(body.end() - size, body.end(), [&](uint8_t byte) { word = word << 8 | byte; });
    const auto field = [word](int lowest, int bits) {
        return static_cast<int>(word >> lowest & ((1U << bits) - 1));
    };
    const Trailer trailer{static_cast<uint32_t>(field(26, check_bits)),
                          field(16, 10) + 1,
                          field(7, 9),
                          field(5, 1) != 0,
                          field(3, 2) + 1,
                          field(0, 3)};
    const bool fits = trailer.is_repair ? trailer.data_frames + trailer.repairs_to_follow <
                                              trailer.groups * most_shards
                                        : trailer.groups == 1;
    return fits ? std::optional(trailer) : std::nullopt;
}

uint32_t next_check(uint32_t check, const Bytes& shard)
{
    static const Crc crc(32, 0x04c11db7);
    Bytes bytes(3 + shard.size());
    for (int byte = 0; byte < 3; ++byte) {
        bytes[byte] = static_cast<uint8_t>(check >> (16 - 8 * byte));
    }
    std::copy(shard.begin(), shard.end(), bytes.begin() + 3);
    return crc(bytes.data(), bytes.size()) % (1U << check_bits);
}

Bytes shard_of(const Bytes& fragment, size_t shard_size)
{
    Bytes shard = fragment;
    shard.push_back(padding_marker);
    shard.resize(shard_size);
    return shard;
}

Bytes fragment_in(const Bytes& shard)
{
    const auto marker =
        std::find_if(shard.rbegin(), shard.rend(), [](uint8_t byte) { return byte != 0; });
    return marker != shard.rend() && *marker == padding_marker
               ? Bytes(shard.begin(), marker.base() - 1)
               : Bytes{};
}

std::pair<std::vector<Bytes*>, int>
group_of(std::vector<Bytes>& shards, int data_frames, int group, int groups)
{
    std::vector<Bytes*> members;
    for (size_t index = group; index < shards.size(); index += groups) {
        members.push_back(&shards[index]);
    }
    return {members, (data_frames - group + groups - 1) / groups};
}

} // namespace idspolar
