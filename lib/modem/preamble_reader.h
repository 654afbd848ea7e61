// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/samples.h"

namespace idspolar {

/// Reads a preamble whose place is roughly known: its exact start, its carrier and its word.
class PreambleReader {
public:
    struct Reading {
        double late;      ///< in symbols
        double frequency; ///< in cycles a symbol
        /// The words that stay in doubt, the likeliest first.
        std::vector<int> words;
        /// That one's log-likelihood ratio against random symbols.
        double score;
    };

    /// Both are what the receive filter gives, but for the phase. `words` is [word][symbol].
    PreambleReader(Samples training, const Samples& words, size_t word_count, int bits_per_symbol);

    const Samples& training() const { return training_; }

    /// `first` is about the sample of the training's first symbol. No word is read if the training
    /// fits by less than `least_nats`.
    Reading read(const Complex* samples,
                 size_t size,
                 double samples_per_symbol,
                 double first,
                 double least_nats = 0) const;

private:
    class Rows;
    struct Carrier {
        size_t ramp;
        double frequency;
        double late;
        double nats;
    };

    Carrier carrier_of(const Rows& rows) const;
    double score_of(const Complex* symbols, int word) const;

    Samples training_;
    size_t word_count_;
    size_t word_symbols_;
    int bits_per_symbol_;
    /// All three are conjugated. The first is [symbol][word], and the others have a row for each
    /// ramp.
    Samples words_;
    std::vector<Samples> ramps_;
    std::vector<Samples> ramping_trainings_;
};

} // namespace idspolar
