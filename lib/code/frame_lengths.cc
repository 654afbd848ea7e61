// SPDX-License-Identifier: GPL-3.0-or-later
#include "code/frame_lengths.h"

#include <cmath>

namespace idspolar {

Interval plausible_lengths(const CodeSpec& spec)
{
    const ChannelLaw& channel = spec.channel;
    const double bits = spec.frame_bits();
    const double wander = 16 + 8 * std::sqrt(bits * channel.drift_variance());
    // A slip costs about eight bits of redundancy, so a code with some to spare tolerates this many
    // more.
    const double spare_slips = (bits - 8 * spec.payload_bytes) / 8;
    const double drift = bits * channel.mean_drift();
    const double burst = std::min<double>(spec.designed_burst(), bits / 2);
    const double lost =
        std::max({burst, bits * channel.p_del(), spare_slips - std::min(0.0, drift)});
    const double gained =
        std::max({burst, bits * channel.p_ins(), spare_slips + std::max(0.0, drift)});
    return Interval::closed(static_cast<int>(std::max(1.0, bits - lost - wander)),
                            static_cast<int>(bits + gained + wander));
}

} // namespace idspolar
