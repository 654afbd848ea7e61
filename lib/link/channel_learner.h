// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/assumed_laws.h"
#include "codec/decoder.h"

namespace idspolar {

/// Running estimates of the channel, from the frames that decode.
class ChannelLearner {
public:
    explicit ChannelLearner(const Code& code)
        : design_(code.spec().channel), frame_bits_(code.frame_bits())
    {
    }

    void learn(const DecodeResult& frame)
    {
        constexpr double remembered_bits = 1 << 17;
        bits_ = std::min(bits_ + frame_bits_, std::max(remembered_bits, 4 * frame_bits_));
        const auto update = [share = frame_bits_ / bits_](double& estimate, double seen) {
            estimate += share * (seen - estimate);
        };
        update(p_ins, frame.count(EditKind::insertion) / frame_bits_);
        update(p_del, frame.count(EditKind::deletion) / frame_bits_);
        update(p_sub, frame.count(EditKind::flip) / frame_bits_);
        update(scale_ratio_, std::clamp(frame.scale_ratio, 0.25F, 2.0F));
        update(llr_scale, frame.llr_scale);
    }

    /// The design's channel is made worse where the link is, but never better: a receiver that
    /// grew used to calm could not decode its way out of a storm.
    void advise(Hints& hints) const
    {
        const auto excess = [](double seen, double designed) {
            return std::clamp(seen - designed, 0.0, 0.3);
        };
        hints.channel =
            with_more_errors(design_, excess(p_ins, design_.p_ins()),
                             excess(p_del, design_.p_del()), excess(p_sub, design_.p_sub()));
        hints.scale_ratio = static_cast<float>(scale_ratio_);
    }

    double p_ins = 0;
    double p_del = 0;
    double p_sub = 0;
    double llr_scale = 0;

private:
    ChannelLaw design_;
    double frame_bits_;
    double bits_ = 0;
    double scale_ratio_ = 1;
};

} // namespace idspolar
