// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band/channeliser.h"
#include "band/receive_filter.h"
#include "dsp/baseband.h"

namespace idspolar {

/// In cycles a sample, at these sample indices, and in straight lines between them.
struct CarrierTrajectory {
    std::vector<double> sample_indices;
    std::vector<double> frequencies;

    double at(double sample_index) const;
};

/// The bins round one signal, in windows that follow each other. Copies share the bins.
class Subbands {
public:
    /// A baseband's samples for each hop: about 3 a symbol, whatever the input has.
    static constexpr size_t baseband_hop = 3 * Grid::hop_symbols;

    explicit Subbands(const Grid& grid) : grid_(grid) {}

    void add(const SharedWindow& window, double carrier);
    void forget_before(int64_t window);

    /// These two need a window to have been added.
    int64_t first_window() const { return windows_.front().window; }
    int64_t last_window() const { return windows_.back().window; }

    /// Windows that it does not have are silent.
    Baseband baseband(double start,
                      double end,
                      const CarrierTrajectory& carrier,
                      const ReceiveFilter& filter) const;

    /// The power in `count` groups of `size` bins round the bin `centre`, as [window][group].
    Array<double> group_powers(const std::vector<int64_t>& windows,
                               ptrdiff_t centre,
                               size_t count,
                               size_t size) const;

private:
    struct Subband {
        int64_t window;
        ptrdiff_t first_bin;
        ptrdiff_t count;
        /// A narrow band's whole spectrum, which then need not be copied; or just those bins.
        std::shared_ptr<const Samples> bins;
        ptrdiff_t first_index; ///< of the first bin among them
        float scale;

        /// Bins that it does not have are zero.
        Samples around(ptrdiff_t centre, size_t width) const;
        /// Those round a bin, as the window's samples.
        Samples filtered(ptrdiff_t centre, const ReceiveFilter& filter, float factor) const;
    };

    const Subband* at(int64_t window) const;

    Grid grid_;
    std::vector<Subband> windows_;
};

} // namespace idspolar
