// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/emulator.h"
#include "codec/encoder.h"
#include "simd/targets.h"

#include <cstdlib>

namespace idspolar::testing {

Code preset(const std::string& name);
/// A code from tests/golden.
Code golden(const std::string& name);

Bytes random_bytes(Random& random, size_t count);
Bits transmit(const Bits& bits, const ChannelLaw& law, uint64_t seed);
std::vector<float> as_soft(const Bits& bits);

template <class Check>
void on_every_target(const Check& check)
{
    for (const std::string& target : simd_targets()) {
        setenv("IDSPOLAR_SIMD", target.c_str(), 1);
        check(target);
    }
    unsetenv("IDSPOLAR_SIMD");
}

} // namespace idspolar::testing
