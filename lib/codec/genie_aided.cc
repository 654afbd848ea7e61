// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/genie_aided.h"

#include "codec/assumed_laws.h"
#include "simd/targets.h"

namespace idspolar {

GenieAidedTrellis::GenieAidedTrellis(CodeSpec spec, bool exact)
    : spec_(std::move(spec)), tolerance_(exact ? Tolerance{} : Tolerance{1e-5, 1e-4, 1e-5, 2}),
      parser_(spec_), trellis_(spec_.shape,
                               exact ? spec_.source.value_or(SourceLaw{}) : assumed_source(spec_),
                               1,
                               Bits(spec_.shape.phases(), 1)),
      path_(spec_.shape, 0)
{
    observation_.channel = exact ? spec_.channel : with_floors(spec_.channel);
}

bool GenieAidedTrellis::llrs(const uint8_t* word,
                             const std::vector<float>& ones,
                             const std::vector<Span>& blocks,
                             float* llrs)
{
    if (blocks.empty()) {
        Bits hard(ones.size());
        std::transform(ones.begin(), ones.end(), hard.begin(),
                       [](float one) { return hard_bit(one - 0.5F); });
        if (!parser_.parse(hard, ones, nullptr, 0, observation_)) {
            return false;
        }
    } else {
        observation_.ones = ones;
        parser_.take_blocks(blocks, observation_);
    }
    const FlushDenormals flush;
    const Bits rows = rows_of_word(spec_.shape, word);
    const size_t sections = spec_.shape.sections();
    bool fits = trellis_.begin(observation_, tolerance_);
    for (int phase = 0; fits && phase < spec_.shape.phases(); ++phase) {
        trellis_.evaluate(path_, phase, llrs + phase * sections);
        std::copy_n(&rows[phase * sections], sections, path_.row(phase));
        if (trellis_.narrows_after(phase)) {
            trellis_.observe(path_, phase, 1);
            fits = trellis_.narrow();
        }
        path_.commit(phase);
    }
    return fits;
}

void GenieAidedTrellis::biases(const uint8_t* word, double* biases)
{
    Shaper shaper(spec_.shape, spec_.source.value_or(SourceLaw{}));
    const Bits rows = rows_of_word(spec_.shape, word);
    const size_t sections = spec_.shape.sections();
    for (int phase = 0; phase < spec_.shape.phases(); ++phase) {
        shaper.biases(path_, phase, biases + phase * sections);
        std::copy_n(&rows[phase * sections], sections, path_.row(phase));
        path_.commit(phase);
    }
}

} // namespace idspolar
