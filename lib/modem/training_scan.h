// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/samples.h"

namespace idspolar {

/// Correlates samples at two a symbol with the training, at many carriers.
class TrainingScan {
public:
    /// Of the carriers, in cycles a symbol, over the training's length.
    static constexpr double spacing = 0.5;

    /// A peak of the fits, and the half symbol at which that training would start.
    struct Peak {
        float score;
        int carrier; ///< in spacings from 0
        size_t start;
    };

    /// `halves` have a mean power of 1. The carriers reach so many cycles a symbol each way.
    TrainingScan(const Samples& halves, const Samples& training, double reach);

    /// Those with over `least` nats, a training's length apart, the best first. Noise gives a mean
    /// of 1. A fit at carrier 0 gains `bonus`.
    std::vector<Peak> along_one_path(float least, float bonus) const;

    /// For so many Rayleigh paths, a power of two and a symbol apart, each with that Es/N0 over the
    /// whole training. A carrier costs its distance in spacings times `cost_slope`, and `most_cost`
    /// at the most. Each peak starts on its strongest path, and the best comes first.
    std::vector<Peak> over_paths(size_t paths,
                                 float esn0,
                                 float cost_slope,
                                 float most_cost,
                                 float least,
                                 size_t most) const;

private:
    const float* row(int carrier) const { return &nats_[(carrier + carriers_) * count_]; }

    size_t count_;
    size_t training_halves_;
    int carriers_; ///< each way
    Floats nats_;  ///< [carrier][half symbol]
};

} // namespace idspolar
