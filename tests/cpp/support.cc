// SPDX-License-Identifier: GPL-3.0-or-later
#include "support.h"

#include <algorithm>

namespace idspolar::testing {

Code preset(const std::string& name)
{
    return Code::load(SOURCE_FOLDER "/python/idspolar/_presets/" + name + ".json");
}

Code golden(const std::string& name)
{
    return Code::load(SOURCE_FOLDER "/tests/golden/" + name + ".json");
}

Bytes random_bytes(Random& random, size_t count)
{
    Bytes bytes(count);
    std::generate(bytes.begin(), bytes.end(), [&] { return static_cast<uint8_t>(random.word()); });
    return bytes;
}

Bits transmit(const Bits& bits, const ChannelLaw& law, uint64_t seed)
{
    Bits received(2 * bits.size());
    received.resize(Emulator(law, seed).transmit(bits.data(), bits.size(), received.data()));
    return received;
}

std::vector<float> as_soft(const Bits& bits)
{
    std::vector<float> soft(bits.size());
    std::transform(bits.begin(), bits.end(), soft.begin(), [](uint8_t b) { return 2.0F * b - 1; });
    return soft;
}

} // namespace idspolar::testing
