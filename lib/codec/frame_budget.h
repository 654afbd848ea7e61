// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/deadline.h"

#include <algorithm>

namespace idspolar {

/// What all the attempts on one frame may spend together, from when this is made.
class FrameBudget {
public:
    /// `seconds` of 0 is no limit.
    FrameBudget(int crc_bits, int list_size, double seconds)
        : seconds_(seconds), crc_tries_left_(most_crc_tries(crc_bits, list_size))
    {
    }

    /// A wrong word passes each try with a chance of 2^-crc_bits, so this bounds the chance of a
    /// wrong payload.
    static int most_crc_tries(int crc_bits, int list_size)
    {
        constexpr int usual_list_size = 32;
        const int usual = crc_bits == 32 ? 1024 : crc_bits == 24 ? 320 : 256;
        return usual + (list_size > usual_list_size ? (crc_bits == 32 ? 16 : 4) * list_size : 0);
    }

    /// False if none is left.
    bool take_a_crc_try()
    {
        const bool has_one = crc_tries_left_ > 0;
        crc_tries_left_ -= has_one ? 1 : 0;
        return has_one;
    }
    int crc_tries_left() const { return crc_tries_left_; }

    /// After this, one path goes on alone.
    Deadline for_lists() const { return seconds_ > 0 ? Deadline(started_, seconds_) : Deadline(); }
    /// And after this the frame is given up.
    Deadline for_the_frame() const
    {
        // Plain SC always gets this long, so that a tiny budget rules out only list decoding.
        constexpr double least_overtime = 0.01;
        return seconds_ > 0 ? Deadline(started_, seconds_ + std::max(seconds_, least_overtime))
                            : Deadline();
    }
    double seconds_spent() const
    {
        return std::chrono::duration<double>(Clock::now() - started_).count();
    }

private:
    Clock::time_point started_ = Clock::now();
    double seconds_;
    int crc_tries_left_;
};

} // namespace idspolar
