// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/deadline.h"

#include <array>

namespace idspolar {

/// What a receiving block does when its input stops coming. Each step is due once.
class StallTimer {
public:
    enum class Step : uint8_t {
        wait,
        decode_what_is_whole, ///< the input may have stopped with a burst's end
        decode_all,
        stop_waiting_for_repair
    };

    void note_input()
    {
        last_input_ = Clock::now();
        steps_taken_ = 0;
    }

    bool has_steps_left() const { return steps_taken_ < due_after.size(); }

    Step next_step()
    {
        const bool is_due =
            has_steps_left() && Clock::now() - last_input_ > due_after[steps_taken_];
        return is_due ? static_cast<Step>(++steps_taken_) : Step::wait;
    }

private:
    using Milliseconds = std::chrono::milliseconds;
    // The last is ten times the idle time after which packet_tx sends its repair frames.
    static constexpr std::array due_after{Milliseconds{15}, Milliseconds{1000}, Milliseconds{2000}};

    Clock::time_point last_input_;
    size_t steps_taken_ = due_after.size();
};

} // namespace idspolar
