// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band/claim.h"

namespace idspolar {

/// What the segmenter must know of the frames. All but the last are in symbols.
struct FrameSpans {
    double usual;
    /// What is needed on each side of a frame's first symbol to decode it.
    double reach_before_start;
    double reach_after_start;
    /// Kept before a burst's first symbol, and after its last.
    double edge;
    /// The longest of the modes' preambles.
    double preamble;
    /// The further windows in which the detector may miss a burst, at its ends or inside.
    int patience;
};

/// Joins each signal's detections over time, and cuts it out of the band.
class Segmenter {
public:
    struct OpenSignal {
        double carrier;
        double start; ///< it has no frame to come before this sample
    };

    Segmenter(const Grid& grid, const FrameSpans& spans);

    /// Returns the bursts and the pieces that are complete.
    std::vector<SignalBurst> add(const SharedWindow& window, std::vector<Detection> detections);

    /// Its frame is no part of any signal, so that no search has to find it again.
    void claim(const Preamble& preamble);
    /// When the next announced frame will have come.
    std::optional<int64_t> next_due() const;
    /// That frame, behind what led up to it. `tail` completes the windows up to `end`.
    std::vector<SignalBurst> cut_next(int64_t end, const std::vector<SharedWindow>& tail);

    /// Any frames that are still awaited are given up.
    std::vector<SignalBurst> finish();

    std::vector<OpenSignal> open_signals() const;
    const std::vector<Claim>& claims() const { return claims_; }
    /// Whether one that was not announced surely shows in this window or the one before.
    bool hears_a_signal(int64_t window) const;
    /// But for those signals, no frame will start before this sample. `window` was added last.
    double settled(int64_t window) const;

private:
    /// One that is on the air, or has faded only briefly.
    struct Signal {
        Subbands subbands;
        std::vector<Detection> detections;
        double own_start = -HUGE_VAL;
        double own_end = HUGE_VAL; ///< where an announced frame has followed it

        bool is_followed() const { return own_end < HUGE_VAL; }
        double carrier() const;
        SignalBurst up_to(double end, double last_start) const
        {
            return {subbands, detections, end, own_start, last_start};
        }
    };

    size_t look_back() const;
    double start_of(const Signal& signal) const;
    bool is_at(const Signal& signal, double carrier) const;
    size_t next_claim() const;
    Subbands recent_subbands(double carrier) const;
    Signal new_signal(const Detection& detection) const;
    void associate(const std::vector<Detection>& detections);
    SignalBurst last_piece(const Signal& signal, double end) const;
    std::optional<SignalBurst> next_piece(Signal& signal, double end) const;
    static std::optional<SignalBurst> preview(const Signal& signal, double end);

    Grid grid_;
    FrameSpans spans_;
    std::deque<SharedWindow> recent_;
    std::vector<Signal> signals_;
    std::vector<Claim> claims_;
};

} // namespace idspolar
