// SPDX-License-Identifier: GPL-3.0-or-later
#include "guards/aladdin.h"

#include <algorithm>

namespace idspolar {
namespace {

/// How many symbols to trim from the start of [first, first + size), or -1.
template <class Iterator>
int trim(Iterator first, int size, int window, int dither)
{
    for (int end = dither + window; end <= size; end += window) {
        if (2 * std::count(first + (end - window), first + end, 0) >= window) {
            return end;
        }
    }
    return -1;
}

} // namespace

bool aladdin_parse(const uint8_t* received,
                   Interval whole,
                   int window,
                   const int* dithers,
                   Interval* blocks,
                   int block_count)
{
    if (block_count == 1) {
        *blocks = whole;
        return true;
    }
    const int half = block_count / 2;
    const int middle = whole.begin + (whole.end - whole.begin + 1) / 2;
    const int* right_dithers = dithers + block_count;
    const int left = trim(std::make_reverse_iterator(received + middle), middle - whole.begin,
                          window, right_dithers[-2]);
    const int right = trim(received + middle, whole.end - middle, window, right_dithers[-1]);
    return left >= 0 && right >= 0 &&
           aladdin_parse(received, {whole.begin, middle - left}, window, dithers, blocks, half) &&
           aladdin_parse(received, {middle + right, whole.end}, window, right_dithers,
                         blocks + half, half);
}

void append_edge_pad(const PadLaw& law, Random& random, Bits& bits)
{
    double draw = random.uniform() - law.length_pmf[0];
    for (size_t length = 1; draw >= 0 && length < law.length_pmf.size(); ++length) {
        bits.push_back(random.uniform() < law.p_one ? 1 : 0);
        draw -= law.length_pmf[length];
    }
}

} // namespace idspolar
