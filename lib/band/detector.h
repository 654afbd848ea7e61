// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band/channeliser.h"
#include "band/receive_filter.h"

#include <optional>

namespace idspolar {

struct Detection {
    /// About one false alarm in a thousand windows, for each symbol rate of the band.
    static constexpr double least_rise = 0.32;
    /// Noise hardly ever reaches it.
    static constexpr double sure_rise = 0.5;

    int64_t window;
    double carrier;
    bool is_exact; ///< the carrier is a line's, and not only the middle of a spectrum
    double level;  ///< the power in its band
    double rise;   ///< the log of that over its flanks'

    bool is_heard() const { return is_exact || rise > least_rise; }
};

/// Says which signals a window of the band holds, however many there are.
///
/// Each peak of the spectrum's fit to ours is a candidate. It is confirmed by rising above both of
/// its flanks, or for BPSK also by the line in its square. Neither test needs the noise level.
class Detector {
public:
    /// In cycles a sample.
    static constexpr double max_carrier_offset = 0.4;

    struct Candidate {
        double middle; ///< in bins from the band's centre
        double level;
        double rise;
    };

    /// `shapes` are the matched filters of the signals. The first finds the candidates, and the one
    /// that fits best gives their middles. `with_line` is that of a signal with a line, if any.
    ///
    /// A room or a speaker may spoil a spectrum's shape, but sound's carrier is known. So it is
    /// taken to be there all the time.
    Detector(const Grid& grid,
             const std::vector<ReceiveFilter>& shapes,
             std::optional<ReceiveFilter> with_line,
             bool is_sound);

    std::vector<Candidate> candidates(const Floats& groups) const;
    std::vector<Detection> detect(const Window& window) const;

private:
    struct Shape {
        Floats inside;   ///< its weights add up to 1
        Floats contrast; ///< of its log, with a mean of 0 and an energy of 1
    };

    ptrdiff_t groups_within(double cycles_a_symbol) const;
    Candidate fit_at(const Floats& groups, ptrdiff_t peak) const;
    std::optional<double> line_near(const Samples& spectrum, double middle) const;

    Grid grid_;
    std::optional<ReceiveFilter> with_line_;
    bool is_sound_;
    std::vector<Shape> shapes_;
    Floats finder_;         ///< the first shape's contrast, scaled so that it fits itself by 1
    ptrdiff_t flank_width_; ///< in groups, at each end of a shape
    Floats flatten_;
};

} // namespace idspolar
