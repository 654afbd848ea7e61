// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air.h"

#include <random>
#include <vector>

namespace simulated {

/// In samples.
struct Buffering {
    int64_t held;
    /// It moves so many at a time. Only a radio that knows bursts sends fewer.
    int64_t transfer;
    bool knows_bursts;
};

struct Tuning {
    double sample_rate = 0;
    double frequency = 0;
};

/// Both return the samples moved, or one of SoapySDR's error codes.
class Transmitter {
public:
    Transmitter(const Buffering& buffering, const Tuning& tuning);
    /// What is still in the radio is lost.
    ~Transmitter();
    Transmitter(const Transmitter&) = delete;
    Transmitter& operator=(const Transmitter&) = delete;

    /// For a radio that knows bursts, a NaN is the last sample of one.
    int write(const Sample* samples, int64_t count, double timeout);

private:
    bool send_the_transfer(bool ends_a_burst, double timeout);

    Air air_{true};
    Buffering buffering_;
    double sample_rate_;
    std::vector<Sample> transfer_;
    bool is_in_a_burst_ = false;
};

struct Flaws {
    /// Of the one crystal behind the clock and the oscillator.
    double ppm;
    float dc;
    int bits;
};

class Receiver {
public:
    Receiver(const Buffering& buffering, const Tuning& tuning, const Flaws& flaws);
    ~Receiver();
    Receiver(const Receiver&) = delete;
    Receiver& operator=(const Receiver&) = delete;

    int read(Sample* samples, int64_t count, double timeout);

private:
    double time_of(int64_t sample) const;
    void digitise(const Air::State& sent, Sample* samples, int64_t count);

    Air air_{false};
    Buffering buffering_;
    double sample_rate_;
    double frequency_;
    Flaws flaws_;
    double started_ = 0;
    int64_t next_ = 0;
    std::complex<double> oscillator_{1};
    std::minstd_rand random_{std::random_device()()};
    std::vector<Sample> noise_;
};

} // namespace simulated
