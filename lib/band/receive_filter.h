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

    /// `width` bins, filtered, as `size` samples. That must be no less.
    Samples samples_of(const Complex* band, float factor, size_t size) const
    {
        Samples spectrum(size);
        const size_t half = reach();
        vectors().weigh(band + half, 0, &response_[half], factor, half + 1, spectrum.data());
        std::fill_n(parts_of(spectrum.data() + half + 1), 2 * (size - width()), 0.0F);
        vectors().weigh(band, 0, response_.data(), factor, half, spectrum.data() + size - half);
        return inverse_fft(std::move(spectrum));
    }

    /// The same for the bins round one of a whole spectrum.
    Samples samples_round(const Samples& spectrum, ptrdiff_t centre, size_t size) const
    {
        return samples_of(take_wrapped(spectrum, centre - reach(), width()).data(), 1, size);
    }

private:
    Floats response_;
};

} // namespace idspolar
