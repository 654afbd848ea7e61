// SPDX-License-Identifier: GPL-3.0-or-later
// Times the merge kernel on matrices of typical shapes, and a loop of bare multiply-adds.
#include "base/aligned_buffer.h"
#include "simd/trellis_kernels.h"

#include <chrono>
#include <cstdio>

namespace {

using namespace idspolar;

#ifdef __AVX512F__
constexpr int peak_lanes = 16;
#else
constexpr int peak_lanes = 8;
#endif

template <class Work>
double best_seconds(const Work& work)
{
    double best = 1e9;
    for (int run = 0; run < 20; ++run) {
        const auto start = std::chrono::steady_clock::now();
        work();
        const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
        best = std::min(best, taken.count());
    }
    return best;
}

double peak_flops()
{
    using Vector = float __attribute__((vector_size(peak_lanes * sizeof(float))));
    constexpr int chains = 12;
    constexpr int steps = 1000000;
    static volatile float opaque = 0.5F;
    const double seconds = best_seconds([] {
        const Vector factor = Vector{} + opaque;
        Vector sums[chains];
        for (Vector& sum : sums) {
            sum = Vector{} + opaque;
        }
        for (int step = 0; step < steps; ++step) {
#pragma GCC unroll 12
            for (Vector& sum : sums) {
                sum = sum * factor + factor;
            }
        }
        for (const Vector& sum : sums) {
            opaque = sum[0] / 2;
        }
    });
    return 2.0 * peak_lanes * chains * steps / seconds;
}

double merge_flops(const TrellisKernels& kernels, int rows, int reach, bool plus)
{
    constexpr int nodes = 4;
    constexpr int repeats = 2000;
    const Interval band = Interval::closed(-reach, reach);
    const size_t node_floats = size_t{2} * rows * band.size() * kernels.lanes;
    AlignedBuffer buffer;
    float* data = buffer.reserve(3 * node_floats * nodes);
    std::fill_n(data, 3 * node_floats * nodes, 0.5F);
    const Matrices in{data, node_floats, 2 * nodes, rows, band};
    const Matrices out{data + 2 * node_floats * nodes, node_floats, nodes, rows, band};
    const Merges merges = kernels.merges_for(band, rows, band);
    const Merge merge = plus ? merges.plus : merges.minus;
    int terms = 0;
    for (int row = 0; row < rows; ++row) {
        const Interval near =
            Interval::closed(row - reach, row + reach).intersection(Interval::closed(0, rows - 1));
        for (int via = near.begin; via < near.end; ++via) {
            terms += near.intersection(Interval::closed(via - reach, via + reach)).size();
        }
    }
    const double seconds = best_seconds([&] {
        for (int i = 0; i < repeats; ++i) {
            merge(in, data, out);
        }
    });
    return (plus ? 4.0 : 8.0) * terms * kernels.lanes * nodes * repeats / seconds;
}

} // namespace

int main()
{
    const TrellisKernels kernels = TrellisKernels::for_this_cpu();
    const double peak = peak_flops();
    std::printf("Peak, by %d-bit multiply-adds: %.0f GFLOP/s\n\n", 32 * peak_lanes, peak / 1e9);
    std::printf("| Window | Band | Minus step | Plus step |\n| --- | --- | --- | --- |\n");
    for (const auto& [rows, reach] : {std::pair{4, 1}, {6, 2}, {32, 3}}) {
        std::printf("| %d | %d |", rows, 2 * reach + 1);
        for (const bool plus : {false, true}) {
            const double flops = merge_flops(kernels, rows, reach, plus);
            std::printf(" %.0f GFLOP/s (%.0f%%) |", flops / 1e9, 100 * flops / peak);
        }
        std::printf("\n");
    }
}
