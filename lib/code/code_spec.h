// SPDX-License-Identifier: GPL-3.0-or-later
// What a code file says, once it has been checked.
#pragma once

#include "base/bits.h"
#include <idspolar/channel_law.h>

#include <optional>
#include <string>

namespace idspolar {

/// How the polar word is cut up. Each section offers one bit in each stage.
///
/// A shortened code's shape holds only the sections that are sent, which may be any number.
struct Shape {
    int length = 0;
    int section_levels = 0; ///< k: a section is 2^k bits
    int segment_length = 0; ///< bits between guard bands; all of them if there are none

    int stages() const { return 1 << section_levels; }
    int sections() const { return length >> section_levels; }
    /// The length of a stage's polar code: a power of two, of which shortening leaves `sections`.
    int mother_sections() const { return sections() > 1 ? 2 << log2_floor(sections() - 1) : 1; }
    int segments() const { return length / segment_length; }
    int sections_per_segment() const { return segment_length >> section_levels; }
    Shape of_pairs() const { return {length / 2, section_levels - 1, segment_length / 2}; }
};

/// The law of the dirty zeros that a parser leaves on one side of a block.
struct PadLaw {
    std::vector<double> length_pmf;
    double p_one = 0;
};

struct GuardLayout {
    int window = 0;             ///< h
    int zeros = 0;              ///< on each side of a guard band
    std::vector<int> half_ones; ///< half the run of ones at each level, innermost first
    PadLaw left_pad;
    PadLaw right_pad;

    /// Half the run of ones in the guard band that follows `block` (counted from 0).
    int half_ones_after(int block) const { return half_ones[__builtin_ctz(block + 1)]; }
    /// All blocks and the guard bands between them.
    int64_t frame_bits(int block_length) const;
};

/// A hidden-Markov input law. The default is the uniform one.
struct SourceLaw {
    int states = 1;
    std::vector<double> stationary{1.0};
    std::vector<double> kernel{0.5, 0.5}; ///< [bit][from][to]: P(bit, next state | state)

    /// Mixed with a uniform source, so that no word is impossible.
    SourceLaw with_floor(double share) const;
};

struct CodeSpec {
    Shape shape;
    int payload_bytes = 0;
    int crc_bits = 0;
    uint32_t crc_polynomial = 0;
    uint32_t scrambler_seed = 0;
    Bits is_data; ///< [stage][index]
    std::optional<GuardLayout> guards;
    std::optional<SourceLaw> source;
    ChannelLaw channel; ///< what the decoder assumes; not on the wire
    /// It comes from shortened_code, as all the modes' codes do, even if it has kept every section.
    bool is_shortened = false;

    int message_bits() const { return 8 * payload_bytes + 1 + crc_bits; }
    int frame_bits() const;
    /// The polar indices that carry the message, in its order.
    std::vector<int> data_indices() const;
    /// The longest burst, in bits, that the frozen first indices of every stage can fill in.
    int designed_burst() const;
    /// What a decoder takes the source to be. Data bits ignore it, so a word may break its rules.
    SourceLaw assumed_source() const { return source ? source->with_floor(2e-3) : SourceLaw{}; }
    /// Eight hex digits over everything that is on the wire.
    std::string fingerprint() const;
};

/// Reads and checks a code file, all but its fingerprint, which goes to `claimed_fingerprint`.
CodeSpec parse_code_file(const std::string& text, std::string& claimed_fingerprint);

} // namespace idspolar
