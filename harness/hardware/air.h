// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>
#include <string>

namespace simulated {

using Sample = std::complex<float>;

/// What one transmitter has sent lately, and a clock. Processes share it through a file in the
/// folder $SIMULATED_AIR. If that has a file "patient", the clock waits for a radio that is late,
/// so that a busy machine loses no sample.
class Air {
public:
    struct State {
        double waited;
        /// When the transmitter runs dry and the receiver is full; 0 for never.
        double sender_deadline;
        double receiver_deadline;
        double sample_rate;
        double frequency;
        /// Sample i is sent at i / sample_rate. From this one on there is silence.
        int64_t end;
    };
    static constexpr int64_t remembered = 1 << 23;

    /// A transmitter takes the folder $SIMULATED_UPLINK instead, if that is set.
    explicit Air(bool to_send);
    ~Air();
    Air(const Air&) = delete;
    Air& operator=(const Air&) = delete;

    /// Hold these for `now` and `state`.
    void lock() const;
    void unlock() const;

    /// In seconds.
    double now();
    State& state() { return shared_->state; }
    Sample& at(int64_t index) { return shared_->samples[index & (remembered - 1)]; }
    /// Adds a line to the folder's "events".
    void note(const char* event) const;

private:
    struct Shared {
        State state;
        Sample samples[remembered];
    };

    std::string folder_;
    bool is_patient_;
    int file_;
    Shared* shared_ = nullptr;
};

} // namespace simulated
