// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/fft.h"

#include "base/errors.h"

#include <map>
#include <mutex>

namespace idspolar {
namespace {

constexpr size_t size_unit = 16;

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

void append_twiddles(size_t row, size_t lanes, size_t size, Floats& table)
{
    const size_t first = table.size();
    table.resize(first + 2 * lanes);
    for (size_t lane = 0; lane < lanes; ++lane) {
        const Complex twiddle = root(row * lane, size);
        table[first + lane] = twiddle.real();
        table[first + lanes + lane] = twiddle.imag();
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
        plan = &plans.try_emplace(in.size(), in.size(), kernel.lanes).first->second;
    }
    Floats work(2 * in.size());
    kernel.run(*plan, in.data(), is_inverse, work.data(), out.data());
}

} // namespace

Fft::Fft(size_t size, size_t lanes) : rows(size / lanes), row_roots(roots_of(lanes))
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
    for (size_t row = 0; row < rows; row += lanes) {
        append_twiddles(std::min(row, rows - lanes), lanes, size, of_squares);
    }
    for (size_t row = 0; row < lanes; ++row) {
        append_twiddles(row, lanes, size, of_places);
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
