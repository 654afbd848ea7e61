// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/fft.h"

#include "base/errors.h"

#include <map>
#include <mutex>

namespace idspolar {
namespace {

constexpr size_t size_unit = 16;
/// A longer table would not stay in the caches.
constexpr size_t longest_with_every_twiddle = 8192;

Complex root(size_t power, size_t order)
{
    return Complex(std::polar(1.0, -two_pi * static_cast<double>(power % order) / order));
}

Samples roots_of(size_t order)
{
    Samples roots(order);
    for (size_t power = 0; power < order; ++power) {
        roots[power] = root(power, order);
    }
    return roots;
}

void append_twiddles(size_t first_row, const FftKernel& kernel, size_t size, Floats& table)
{
    const size_t lanes = kernel.lanes;
    for (size_t column = 1; column < lanes; ++column) {
        const size_t first = table.size();
        table.resize(first + 2 * lanes);
        for (size_t lane = 0; lane < lanes; ++lane) {
            const Complex twiddle = root((first_row + kernel.row_in(lane)) * column, size);
            table[first + lane] = twiddle.real();
            table[first + lanes + lane] = twiddle.imag();
        }
    }
}

void transform(const Samples& in, bool is_inverse, Samples& out)
{
    static const FftKernel kernel = FftKernel::for_this_cpu();
    // A receiver has few sizes, so their plans are kept for good.
    static auto& plans = *new std::map<size_t, Fft>;
    static std::mutex mutex;
    thread_local std::map<size_t, const Fft*> known;
    const Fft*& plan = known[in.size()];
    if (plan == nullptr) {
        const std::lock_guard lock(mutex);
        plan = &plans.try_emplace(in.size(), in.size(), kernel).first->second;
    }
    Floats work(2 * in.size());
    kernel.run(*plan, in.data(), is_inverse, work.data(), out.data());
}

} // namespace

Fft::Fft(size_t size, const FftKernel& kernel)
    : rows(size / kernel.lanes), row_roots(roots_of(kernel.lanes))
{
    size_t done = 1;
    for (const size_t radix : {8, 11, 7, 5, 4, 3, 2}) {
        // Two steps of 4 cost less than one of 8 and one of 2.
        const auto fits = [&](size_t left) {
            return left % radix == 0 && !(radix == 8 && left % 32 == 16);
        };
        for (; size >= least_size && fits(rows / done); done *= radix) {
            Step& step = steps.emplace_back(Step{radix, done, roots_of(radix), {}});
            for (size_t i = 0; i < done * (radix - 1); ++i) {
                step.twiddles.push_back(
                    root(i / (radix - 1) * (i % (radix - 1) + 1), done * radix));
            }
        }
    }
    if (size < least_size || size % size_unit != 0 || done != rows) {
        refuse("cannot transform ", size, " values; give a multiple of ", size_unit, " from ",
               least_size, " up, with no prime factor above 11");
    }
    const bool is_long = size > longest_with_every_twiddle;
    for (size_t row = 0; row < rows; row += kernel.lanes) {
        const size_t first = std::min(row, rows - kernel.lanes);
        if (!is_long || row == 0) {
            append_twiddles(first, kernel, size, twiddles);
        }
        for (size_t column = 1; is_long && column < kernel.lanes; ++column) {
            of_squares.push_back(root(first * column, size));
        }
    }
}

void fft(const Samples& in, Samples& out) { transform(in, false, out); }

void inverse_fft(const Samples& in, Samples& out) { transform(in, true, out); }

size_t next_power_of_two(size_t least)
{
    size_t size = 1;
    while (size < least) {
        size *= 2;
    }
    return size;
}

} // namespace idspolar
