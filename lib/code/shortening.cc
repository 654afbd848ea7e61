// SPDX-License-Identifier: GPL-3.0-or-later
#include "code/shortening.h"

#include "base/errors.h"
#include "code/code_spec.h"

#include <algorithm>

namespace idspolar {
namespace {

constexpr int fewest_sections = 6;
/// The fingerprint reads the mask in whole bytes.
constexpr int shortest_section = 8;

void shorten(CodeSpec& spec, int sections)
{
    const Shape mother = spec.shape;
    if (spec.guards || spec.source || mother.stages() < shortest_section) {
        refuse("this code cannot be shortened; give one with no guard bands, no source and "
               "sections of at least ",
               shortest_section, " bits");
    }
    if (sections < fewest_sections || sections > mother.sections()) {
        refuse("sections is ", sections, "; keep at least ", fewest_sections, " of the code's ",
               mother.sections());
    }
    Bits is_data;
    for (auto row = spec.is_data.begin(); row != spec.is_data.end(); row += mother.sections()) {
        is_data.insert(is_data.end(), row, row + sections);
    }
    if (std::count(is_data.begin(), is_data.end(), 1) != spec.message_bits()) {
        refuse("the code has data at an index of ", sections,
               " or more; freeze those in every stage, or keep more sections");
    }
    spec.is_data = std::move(is_data);
    spec.is_shortened = true;
    spec.shape.length = spec.shape.segment_length = sections * mother.stages();
}

} // namespace

Code shortened_code(const std::string& mother_file, int sections)
{
    // The installed interface makes a Code only from a file, and this one has no other owner yet.
    Code code = Code::from_json(mother_file);
    shorten(const_cast<CodeSpec&>(code.spec()), sections);
    return code;
}

} // namespace idspolar
