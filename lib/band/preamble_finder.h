// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band/detector.h"
#include "modem/preamble_reader.h"

#include <deque>

namespace idspolar {

/// One way in which a preamble may look.
struct Variant {
    std::shared_ptr<const PreambleReader> reader;
    ReceiveFilter filter;
    /// Of the frame that each word announces. Words beyond these announce none.
    std::vector<int> frame_symbols;
};

struct Preamble {
    double sample_index; ///< of the training's first symbol
    double carrier;
    int variant;
    std::vector<int> words; ///< the likeliest first
    double score;
    int frame_symbols; ///< 0 if it announces no frame
};

/// Finds preambles as they come, so that a frame can be cut out the moment that it ends.
///
/// It looks at blocks of one hop that overlap by half, and correlates the changes from symbol to
/// symbol, which need no carrier. What is too weak for that is left to the search of whole bursts.
class PreambleFinder {
public:
    /// Random symbols reach a score s with probability e^-s, for each word.
    static constexpr double word_score = 18;
    /// A frame that starts within so many symbols of another, and so far under it, is a part of
    /// that one's spectrum.
    static constexpr double ghost_symbols = 16;
    static constexpr double ghost_level = 1e-4;

    /// The first variant's filter must be the widest.
    PreambleFinder(const Grid& grid, const std::vector<Variant>& variants, bool is_sound);

    struct Found {
        Preamble preamble;
        double power;
    };

    /// In the block that starts at sample `start`. Any thread may ask.
    std::vector<Found> read(const Complex* block, int64_t start) const;
    /// Those of each block in turn, less ghosts and repeats. The earliest first.
    std::vector<Preamble> select(std::vector<Found> read, int64_t start);

private:
    class Tables;

    bool is_new(const Found& found, const std::vector<Found>& beside) const;

    Grid grid_;
    std::shared_ptr<const Tables> tables_;
    std::deque<Found> recent_;
};

} // namespace idspolar
