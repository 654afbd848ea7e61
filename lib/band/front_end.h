// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band/segmenter.h"
#include "base/ordered_pool.h"

#include <array>
#include <variant>

namespace idspolar {

/// The share of the power in each group of bins, summed over so many windows.
struct SpectrumSum {
    Array<double> shares;
    int64_t windows = 0;
};

/// The stages that see the whole band: samples in, bursts out. All that it decides is the same
/// however the input is cut up. A copy costs little, and shares the threads.
class FrontEnd {
public:
    /// A window's end, or an announced frame's, and the bursts that it completes.
    struct Step {
        std::vector<SignalBurst> bursts;
        /// See the Segmenter's.
        double settled;
        std::vector<Segmenter::OpenSignal> open_signals;
    };

    struct Heard {
        /// Those with bursts, the one before each of those, and the last.
        std::vector<Step> steps;
        /// Those that announce no frame.
        std::vector<Preamble> other_preambles;
    };

    FrontEnd(const Grid& grid,
             const FrameSpans& spans,
             Channeliser channeliser,
             Detector detector,
             std::optional<PreambleFinder> finder,
             int threads);

    /// They must be finite. With several threads, those work on the last of them while the caller
    /// goes on, and the next call gives the result. A call with none waits for that, and must come
    /// before a copy or a look ahead.
    Heard push(const Complex* samples, size_t count);

    /// The bursts that would be left if the input ended here.
    std::vector<SignalBurst> look_ahead() const;
    /// Forgets those. Later samples keep their indices.
    void close_signals() { segmenter_.finish(); }

    /// Carrier sense. After a frame, that lasts until a next one's preamble would have been found;
    /// but not if the input has paused there.
    bool is_busy(bool has_paused) const;

    int64_t samples() const { return end_; }
    Step latest() const { return {{}, segmenter_.settled(window_), segmenter_.open_signals()}; }
    /// Of the windows that have shown a signal, or of those that have not, since they were
    /// forgotten.
    const SpectrumSum& spectrum_sum(bool with_signals) const { return sums_[with_signals ? 1 : 0]; }
    void forget_spectra();

private:
    struct Stages {
        Channeliser channeliser;
        Detector detector;
    };

    /// The windows and the blocks that end in some hops. Any thread may work them out.
    struct Chunk {
        const FrontEnd* owner;
        int64_t start;
        int64_t end;
        std::deque<std::pair<SharedWindow, std::vector<Detection>>> windows;
        std::deque<std::vector<PreambleFinder::Found>> blocks;

        void run(std::monostate& /*worker*/);
    };
    using Pool = OrderedPool<Chunk, std::monostate, Caller::works_too>;

    const Complex* at(int64_t sample_index) const;
    void append(const Complex* samples, size_t count);
    void advance(Chunk& chunk, Heard& heard);
    SharedWindow window_of(int64_t index, const Complex* samples) const;
    std::vector<SignalBurst> take_window(Chunk& chunk);
    void take_block(Chunk& chunk, Heard& heard);
    bool has_just_grown_louder() const;
    Samples padding(int64_t end) const;
    std::vector<SharedWindow> tail(int64_t end) const;

    Grid grid_;
    std::shared_ptr<const Stages> stages_;
    std::optional<PreambleFinder> finder_;
    Segmenter segmenter_;
    std::array<SpectrumSum, 2> sums_;
    /// The samples up to `end_` that are still needed. Before the first there is a hop of zeros.
    Samples history_;
    int64_t end_ = 0;
    int64_t window_ = -1; ///< the last that the segmenter has had
    int64_t next_block_;  ///< the first begins before the input, since a block's edges are tapered
    /// Last, so that its threads end before what they read.
    std::shared_ptr<Pool> pool_;
};

} // namespace idspolar
