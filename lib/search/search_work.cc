// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/search_work.h"

#include "polar/path.h"
#include "simd/llr_kernels.h"

#include <algorithm>
#include <cmath>

namespace idspolar {

void to_inverse_posteriors(const Shape& shape, const uint8_t* word, float* values)
{
    // With these signs the word is all zeros, so each plus step is a sum.
    const LlrKernels kernels = LlrKernels::for_this_cpu();
    kernels.flip(values, rows_of_word(shape, word).data(), shape.length);
    const ptrdiff_t sent = shape.sections();
    const ptrdiff_t sections = shape.mother_sections();
    const ptrdiff_t length = sections * shape.stages();
    std::vector<float> llrs(length, known_zero_llr);
    for (int stage = 0; stage < shape.stages(); ++stage) {
        std::copy_n(values + stage * sent, sent, &llrs[stage * sections]);
    }
    std::vector<float> minus(length / 2);
    for (ptrdiff_t half = sections / 2; half > 0; half /= 2) {
        const ptrdiff_t runs = length / (2 * half);
        kernels.minus(llrs.data(), static_cast<int>(half), static_cast<int>(runs), minus.data());
        for (ptrdiff_t run = 0; run < runs; ++run) {
            float* left = &llrs[2 * half * run];
            std::transform(left, left + half, left + half, left + half, std::plus());
            std::copy_n(&minus[half * run], half, left);
        }
    }
    for (int stage = 0; stage < shape.stages(); ++stage) {
        const float* row = &llrs[stage * sections];
        std::transform(row, row + sent, values + stage * sent,
                       [](float llr) { return 1 + std::exp(-std::clamp(llr, -30.0F, 30.0F)); });
    }
}

// A data bit forks one more wrong path off the right one. A wrong path passes a frozen bit with a
// chance of one half.
Rivals count_rivals(const Shape& shape, const float* inverse_posteriors, const uint8_t* is_data)
{
    constexpr double least = 1e-12;
    constexpr double most = 1e30;
    Rivals rivals{0, 0};
    double now = 0;
    for (int stage = 0; stage < shape.stages(); ++stage) {
        double worst = 0;
        for (int i = 0; i < shape.sections(); ++i) {
            const double inverse = *inverse_posteriors++;
            now = *is_data++ != 0 ? now * inverse + (inverse - 1) : now * (inverse / 2) + least;
            worst = std::max(worst, now);
        }
        now = std::min(now, most);
        rivals.on_the_way += std::min(worst, most);
    }
    rivals.at_the_end = now;
    return rivals;
}

} // namespace idspolar
