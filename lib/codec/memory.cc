// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/memory.h"

#include "base/errors.h"
#include "base/limits.h"
#include "bursts/explainer.h"
#include "drift/marker_trellis.h"
#include "search/path_tree.h"

namespace idspolar {

size_t trellis_bytes(const CodeSpec& spec, int list_size)
{
    constexpr size_t for_each_symbol = 112;  // the received word in its several forms, and edits
    constexpr size_t for_each_section = 512; // windows, steps and batches
    const size_t length = spec.shape.length;
    const size_t sections = spec.shape.sections();
    // The stage decoder's levels hold twice the sections for each path.
    const size_t for_each_index = 2 * (sizeof(float) + 1 + (spec.source ? sizeof(double) : 0));
    const size_t for_each_path = spec.shape.mother_sections() * for_each_index;
    const size_t shaper = spec.source ? length * spec.source->kernel.size() * sizeof(double) : 0;
    return (size_t{limits::max_decoder_mebibytes} << 20) - for_each_symbol * spec.frame_bits() -
           for_each_section * sections - for_each_path * list_size -
           PathTree::most_bytes(spec.shape, list_size) - MarkerTrellis::most_bytes - shaper -
           Explainer::most_bytes;
}

void refuse_for_memory(const CodeSpec& spec)
{
    const int states = spec.source ? spec.source->states : 1;
    refuse("a code of length ", spec.shape.length, " with sections of ", spec.shape.stages(),
           states > 1 ? text_of(" and a source of ", states, " states") : "",
           " needs more memory on its channel than a decoder's limit of ",
           limits::max_decoder_mebibytes,
           " MiB; design a shorter one, or one with guard bands, sections of 32 or fewer source "
           "states");
}

} // namespace idspolar
