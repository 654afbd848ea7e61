// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "dsp/vector_kernels.h"

namespace idspolar {

/// A filter's response at the bins round zero, as many on each side.
class ReceiveFilter {
public:
    explicit ReceiveFilter(Floats response) : response_(std::move(response)) {}

    ptrdiff_t reach() const { return static_cast<ptrdiff_t>(response_.size() / 2); }
    size_t width() const { return response_.size(); }
    float at(ptrdiff_t bin) const
    {
        return std::abs(bin) <= reach() ? response_[reach() + bin] : 0;
    }

    /// For a spectrum of half the size.
    ReceiveFilter at_even_bins() const
    {
        Floats halved;
        for (ptrdiff_t bin = -reach() / 2; bin <= reach() / 2; ++bin) {
            halved.push_back(at(2 * bin));
        }
        return ReceiveFilter(std::move(halved));
    }

    /// The `width` bins round one of a circular spectrum, filtered, as `size` samples. That must be
    /// no less.
    Samples
    samples_round(const Samples& bins, ptrdiff_t centre, size_t size, float factor = 1) const
    {
        Samples spectrum(size);
        const auto weigh = [&](ptrdiff_t first, ptrdiff_t end, Complex* out) {
            for (size_t from = wrapped(centre + first, bins.size()); first < end; from = 0) {
                const size_t run = std::min<size_t>(end - first, bins.size() - from);
                vectors().weigh(&bins[from], 0, &response_[reach() + first], factor, run, out);
                first += static_cast<ptrdiff_t>(run);
                out += run;
            }
        };
        weigh(0, reach() + 1, spectrum.data());
        std::fill_n(parts_of(spectrum.data() + reach() + 1), 2 * (size - width()), 0.0F);
        weigh(-reach(), 0, spectrum.data() + size - reach());
        return inverse_fft(std::move(spectrum));
    }

private:
    Floats response_;
};

} // namespace idspolar
