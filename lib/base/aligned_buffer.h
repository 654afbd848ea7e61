// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdlib>
#include <memory>
#include <new>

#include <sys/mman.h>

namespace idspolar {

/// Uninitialised floats on a cache line's boundary. It never shrinks by itself, and pages that are
/// never touched cost nothing, so a warm decoder does not allocate.
class AlignedBuffer {
public:
    /// Growing loses the contents.
    float* reserve(size_t floats)
    {
        if (floats > capacity_) {
            grow(2 * floats * sizeof(float));
        }
        return data_.get();
    }
    float* data() const { return data_.get(); }

    /// Gives the memory back to the system.
    void release()
    {
        capacity_ = 0;
        data_.reset();
    }

private:
    void grow(size_t bytes)
    {
        // Long frames stream through tens of megabytes, where small pages overrun the TLB.
        constexpr size_t huge_page = 2 << 20;
        const size_t unit = bytes >= huge_page ? huge_page : 64;
        bytes = (bytes + unit - 1) / unit * unit;
        release();
        data_.reset(static_cast<float*>(std::aligned_alloc(unit, bytes)));
        if (!data_) {
            throw std::bad_alloc();
        }
        capacity_ = bytes / sizeof(float);
#ifdef MADV_HUGEPAGE
        if (unit == huge_page) {
            madvise(data_.get(), bytes, MADV_HUGEPAGE);
        }
#endif
    }

    struct Free {
        void operator()(float* data) const { std::free(data); }
    };
    std::unique_ptr<float, Free> data_;
    size_t capacity_ = 0;
};

} // namespace idspolar
