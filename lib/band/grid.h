// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/samples.h"

#include <cstdint>

namespace idspolar {

/// Window i is centred on sample i * hop, and reaches one hop each way. Carriers are in cycles a
/// sample, and times are the input's sample indices.
struct Grid {
    /// A hop has at least so many.
    static constexpr int hop_symbols = 512;
    static constexpr int bins_per_group = 32;
    // In cycles a symbol.
    /// Signals that are nearer than this cannot be on the air together.
    static constexpr double same_carrier = 0.9;
    /// From one detection of a signal to its next.
    static constexpr double most_carrier_change = 0.35;

    double samples_per_symbol;
    int64_t hop;

    double bins_per_symbol_rate() const { return 2.0 * hop / samples_per_symbol; }
    /// In cycles a symbol.
    double distance(double carrier, double other) const
    {
        return std::abs(carrier - other) * samples_per_symbol;
    }
    bool are_near(double carrier, double other) const
    {
        return distance(carrier, other) < same_carrier;
    }
};

} // namespace idspolar
