// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/match_kernels.h"

#include "base/bits.h"
#include "simd/targets.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/match_kernels.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace idspolar::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
namespace {

using Tag = hn::CappedTag<uint64_t, MatchKernels::most_lanes>;
using Vector = hn::Vec<Tag>;
constexpr Tag tag;

/// PatternMatcher's state and step, for each lane.
struct Matcher {
    Vector rises;
    Vector falls;
    Vector distance;

    HWY_INLINE void step(Vector equal)
    {
        const Vector vertical = hn::Or(equal, falls);
        const Vector diagonal =
            hn::Or(hn::Xor(hn::Add(hn::And(equal, rises), rises), rises), equal);
        const Vector gains = hn::Or(falls, hn::Not(hn::Or(diagonal, rises)));
        const Vector losses = hn::And(rises, diagonal);
        distance =
            hn::Add(distance, hn::Sub(hn::ShiftRight<63>(gains), hn::ShiftRight<63>(losses)));
        const Vector gained = hn::Add(gains, gains);
        rises = hn::Or(hn::Add(losses, losses), hn::Not(hn::Or(vertical, gained)));
        falls = hn::And(gained, vertical);
    }
};

void distances(const uint8_t* bits, size_t count, uint64_t pattern, uint8_t* out)
{
    const auto lanes = static_cast<ptrdiff_t>(hn::Lanes(tag));
    const ptrdiff_t segment = (static_cast<ptrdiff_t>(count) + 8 * lanes - 1) / (8 * lanes) * 8;
    const Vector one = hn::Set(tag, 1);
    Matcher upright{hn::Set(tag, ~uint64_t{0}), hn::Zero(tag), hn::Set(tag, 64)};
    Matcher inverted = upright;
    HWY_ALIGN uint64_t words[MatchKernels::most_lanes];
    for (auto bit_index = -static_cast<ptrdiff_t>(MatchKernels::history); bit_index < segment;
         bit_index += 8) {
        for (ptrdiff_t lane = 0; lane < lanes; ++lane) {
            words[lane] = load_word(bits + lane * segment + bit_index);
        }
        Vector text = hn::Load(tag, words);
        Vector as_sent = hn::Zero(tag);
        Vector as_inverted = as_sent;
        for (int i = 0; i < 8; ++i, text = hn::ShiftRight<8>(text)) {
            const Vector equal = hn::Xor(hn::Set(tag, pattern), hn::Sub(hn::And(text, one), one));
            upright.step(equal);
            inverted.step(hn::Not(equal));
            as_sent = hn::Or(hn::ShiftRight<8>(as_sent), hn::ShiftLeft<57>(upright.distance));
            as_inverted =
                hn::Or(hn::ShiftRight<8>(as_inverted), hn::ShiftLeft<57>(inverted.distance));
        }
        as_inverted = hn::Or(as_inverted, hn::Set(tag, 0x0101010101010101ULL));
        hn::Store(as_sent, tag, words);
        HWY_ALIGN uint64_t others[MatchKernels::most_lanes];
        hn::Store(as_inverted, tag, others);
        for (ptrdiff_t lane = 0; bit_index >= 0 && lane < lanes; ++lane) {
            uint8_t* target = out + lane * segment + bit_index;
            for (int i = 0; i < 8; ++i) {
                target[i] = std::min(reinterpret_cast<const uint8_t*>(words + lane)[i],
                                     reinterpret_cast<const uint8_t*>(others + lane)[i]);
            }
        }
    }
}

} // namespace

MatchKernels match_kernels() { return {distances}; }

} // namespace idspolar::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace idspolar {

HWY_EXPORT(match_kernels);

MatchKernels MatchKernels::for_this_cpu()
{
    MatchKernels kernels{};
    with_simd_target([&] { kernels = HWY_DYNAMIC_DISPATCH(match_kernels)(); });
    return kernels;
}

} // namespace idspolar
#endif
