// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/emulator.h"

#include "base/bits.h"

namespace idspolar {
namespace {

// Outcomes are drawn as changes to the input bit, the likeliest first, so that the same
// seed slips at the same places whatever the data.
struct Change {
    uint8_t length;
    uint8_t flip_first;
    uint8_t flip_last;
};
constexpr std::array<Change, ChannelLaw::outcomes> changes{
    {{1, 0, 0}, {0, 0, 0}, {1, 1, 1}, {2, 0, 0}, {2, 1, 0}, {2, 0, 1}, {2, 1, 1}}};

int table_column(const Change& change, int bit)
{
    const int last = bit ^ change.flip_last;
    if (change.length < 2) {
        return change.length * (1 + last);
    }
    return 3 + 2 * (bit ^ change.flip_first) + last;
}

uint8_t flipped(uint8_t bit, uint8_t flip) { return hard_bit(bit) ^ flip; }
float flipped(float soft, uint8_t flip) { return flip != 0 ? -soft : soft; }

} // namespace

Emulator::Emulator(const ChannelLaw& law, uint64_t seed) : random_(seed) { set_law(law); }

void Emulator::set_law(const ChannelLaw& law)
{
    for (int bit = 0; bit < 2; ++bit) {
        double total = 0;
        int last_possible = 0;
        for (int i = 0; i < ChannelLaw::outcomes; ++i) {
            const double probability = law.table[bit][table_column(changes[i], bit)];
            total += probability;
            thresholds_[bit][i] = total;
            last_possible = probability > 0 ? i : last_possible;
        }
        thresholds_[bit][last_possible] = 1; // rounding must not open an impossible outcome
    }
}

template <class Symbol>
size_t Emulator::transmit(const Symbol* in, size_t count, Symbol* out, uint8_t* lengths)
{
    Random random = random_;
    size_t written = 0;
    for (size_t i = 0; i < count; ++i) {
        const Symbol symbol = in[i];
        const auto& thresholds = thresholds_[hard_bit(symbol)];
        const double draw = random.uniform();
        uint8_t length = 1;
        if (draw < thresholds[0]) {
            out[written] = flipped(symbol, 0);
        } else {
            int outcome = 1;
            while (draw >= thresholds[outcome]) {
                ++outcome;
            }
            const Change change = changes[outcome];
            length = change.length;
            out[written] = flipped(symbol, change.flip_first);
            out[written + 1] = flipped(symbol, change.flip_last);
            counts_.deletions += length == 0 ? 1 : 0;
            counts_.insertions += length == 2 ? 1 : 0;
            counts_.flips += change.flip_first & change.flip_last;
        }
        written += length;
        if (lengths != nullptr) {
            lengths[i] = length;
        }
    }
    random_ = random;
    counts_.symbols += count;
    return written;
}

template size_t Emulator::transmit(const uint8_t*, size_t, uint8_t*, uint8_t*);
template size_t Emulator::transmit(const float*, size_t, float*, uint8_t*);

} // namespace idspolar
