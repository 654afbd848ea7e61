// SPDX-License-Identifier: GPL-3.0-or-later
// Successive cancellation on the input law alone (Honda and Yamamoto).
//
// Both ends must draw the same bits on any CPU. So a bias, P(0) - P(1), is computed with
// IEEE doubles and +, -, * and / alone, in a fixed order, and this file's code is built
// without fused multiply-add. Any change to that order changes the wire format.
#pragma once

#include "polar/path.h"

namespace idspolar {

/// Gives each section's bias in a stage, given the stages before it.
class Shaper {
public:
    Shaper(const Shape& shape, const SourceLaw& source);

    /// Returns log P(stages before `stage`), which is not on the wire.
    double biases(const Path& path, int stage, double* biases);

private:
    struct Level {
        std::vector<double> matrices; ///< [node][bit][from][to]
        double log_scale = 0;
        int stage = -1;
        uint64_t key = 0;
    };
    const double* matrix(int level, int node, int bit) const;
    void merge(const Path& path, int level, int stage);
    double sweep_segment(int first_section, double* biases);

    Shape shape_;
    SourceLaw source_;
    std::vector<Level> levels_;
    std::vector<double> backward_;
};

/// The two polar steps on biases: `in` holds 2 * half of them.
void minus_biases(const double* in, int half, double* out);
void plus_biases(const double* in, const uint8_t* decided, int half, double* out);

/// Fills a run of polar indices and re-encodes it.
struct ShapingDraw {
    uint64_t key;
    const uint8_t* is_data; ///< for the whole stage
    const uint8_t* data;    ///< likewise; read only where is_data is set

    /// `scratch` needs room for `count` biases.
    void run(const double* biases, int first, int count, uint8_t* word, double* scratch) const;
};

} // namespace idspolar
