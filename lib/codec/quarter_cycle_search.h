// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "codec/word_decoder.h"

namespace idspolar {

/// Corrects a QPSK frame in which the carrier has slipped a quarter cycle.
///
/// Such a slip inverts the sum of each later pair's two bits. Those sums are themselves a polar
/// word: that of the first half of the stages. So it decodes them, which shows where their polarity
/// changes, and turns the symbols back from there, one way or the other.
class QuarterCycleSearch {
public:
    static bool applies(const CodeSpec& spec);

    /// `word` is the decoder of whole frames.
    QuarterCycleSearch(const CodeSpec& spec, int list_size, WordDecoder& word);
    QuarterCycleSearch(const QuarterCycleSearch&) = delete;
    QuarterCycleSearch& operator=(const QuarterCycleSearch&) = delete;

    /// Works on the word decoder's current input, and restores that on failure.
    void decode(const Hints& hints, DecodeResult& result);

private:
    struct Guess {
        std::vector<Burst> slips;
        unsigned backwards = 0; ///< a bit for each slip
        double metric = -HUGE_VAL;

        int rotation_after(size_t count) const;
    };
    void read_sums();
    bool try_slips(const Explanation& of_sums);
    void load(const Guess& guess);
    bool decodes(Guess& guess, Passes passes);

    CodeSpec sums_spec_;
    WordDecoder sums_;
    WordDecoder& word_;
    std::vector<float> received_;
    const Hints* hints_ = nullptr;
    DecodeResult attempt_;
    Guess best_;
    int tries_left_ = 0;
};

} // namespace idspolar
