// SPDX-License-Identifier: GPL-3.0-or-later
#include "streams.h"

#include <SoapySDR/Errors.h>

#include <algorithm>
#include <chrono>
#include <mutex>
#include <thread>

namespace simulated {
namespace {

using Lock = std::unique_lock<Air>;

/// In seconds: a sample can be read this long after it was heard.
constexpr double latency = 2e-4;
constexpr float path_gain = 0.25F;
constexpr float noise_deviation = 0.05F;
constexpr size_t noise_samples = 1 << 18;

/// Sleeps until `lacking()` seconds are none, and then returns true.
template <class Lacking>
bool wait(Lock& lock, double timeout, const Lacking& lacking)
{
    for (double seconds = lacking(); seconds > 0; seconds = lacking()) {
        if (timeout <= 0) {
            return false;
        }
        seconds = std::min(std::max(seconds, latency), timeout);
        timeout -= seconds;
        lock.unlock();
        std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
        lock.lock();
    }
    return true;
}

} // namespace

Transmitter::Transmitter(const Buffering& buffering, const Tuning& tuning)
    : buffering_(buffering), sample_rate_(tuning.sample_rate)
{
    const Lock lock(air_);
    air_.state().sample_rate = sample_rate_;
    air_.state().frequency = tuning.frequency;
    air_.state().end = 0;
}

Transmitter::~Transmitter()
{
    const Lock lock(air_);
    air_.state().end = std::min(air_.state().end, static_cast<int64_t>(air_.now() * sample_rate_));
    air_.state().sender_deadline = 0;
}

int Transmitter::write(const Sample* samples, int64_t count, double timeout)
{
    if (buffering_.knows_bursts) {
        const Sample* end = samples + std::min(count, buffering_.transfer);
        const Sample* mark =
            std::find_if(samples, end, [](Sample s) { return std::isnan(s.real()); });
        transfer_.assign(samples, mark);
        transfer_.resize(transfer_.size() + (mark != end ? 1 : 0));
        const auto taken = static_cast<int>(transfer_.size());
        return send_the_transfer(mark != end, timeout) ? taken : SOAPY_SDR_TIMEOUT;
    }
    const auto had = static_cast<int64_t>(transfer_.size());
    const int64_t taken = std::min(count, buffering_.transfer - had);
    transfer_.insert(transfer_.end(), samples, samples + taken);
    if (had + taken == buffering_.transfer && !send_the_transfer(false, timeout)) {
        transfer_.resize(had);
        return SOAPY_SDR_TIMEOUT;
    }
    return static_cast<int>(taken);
}

bool Transmitter::send_the_transfer(bool ends_a_burst, double timeout)
{
    const auto count = static_cast<int64_t>(transfer_.size());
    Lock lock(air_);
    int64_t& end = air_.state().end;
    int64_t sending = 0;
    const auto lacking = [&] {
        sending = static_cast<int64_t>(air_.now() * sample_rate_);
        return static_cast<double>(end - sending + count - buffering_.held) / sample_rate_;
    };
    if (!wait(lock, timeout, lacking)) {
        return false;
    }
    if (end < sending) {
        if (is_in_a_burst_) {
            air_.note("underflow");
        }
        for (int64_t i = std::max(end, sending - Air::remembered); i < sending; ++i) {
            air_.at(i) = 0;
        }
        // Clearing takes a while, which is no fault of the sender's.
        for (end = sending; end < static_cast<int64_t>(air_.now() * sample_rate_);) {
            for (const int64_t last = end + 1024; end < last; ++end) {
                air_.at(end) = 0;
            }
        }
    }
    for (const Sample sample : transfer_) {
        air_.at(end++) = {std::clamp(sample.real(), -1.F, 1.F),
                          std::clamp(sample.imag(), -1.F, 1.F)};
    }
    transfer_.clear();
    is_in_a_burst_ = !ends_a_burst;
    air_.state().sender_deadline = is_in_a_burst_ ? static_cast<double>(end - 1) / sample_rate_ : 0;
    return true;
}

Receiver::Receiver(const Buffering& buffering, const Tuning& tuning, const Flaws& flaws)
    : buffering_(buffering), sample_rate_(tuning.sample_rate * (1 + 1e-6 * flaws.ppm)),
      frequency_(tuning.frequency * (1 + 1e-6 * flaws.ppm)), flaws_(flaws),
      noise_(2 * noise_samples)
{
    std::normal_distribution<float> normal(0, noise_deviation);
    std::generate(noise_.begin(), noise_.end(),
                  [&] { return Sample{normal(random_) + flaws.dc, normal(random_)}; });
}

Receiver::~Receiver()
{
    const Lock lock(air_);
    air_.state().receiver_deadline = 0;
}

double Receiver::time_of(int64_t sample) const
{
    return started_ + static_cast<double>(sample) / sample_rate_;
}

int Receiver::read(Sample* samples, int64_t count, double timeout)
{
    Lock lock(air_);
    if (started_ == 0) { // as gr-uhd does, it gives the other blocks time to start
        started_ = air_.now();
        air_.state().receiver_deadline = time_of(buffering_.held - 1);
        air_.note("listening");
    }
    const int64_t transfer = buffering_.transfer;
    const double due = time_of((next_ / transfer + 1) * transfer) + latency;
    if (!wait(lock, timeout, [&] { return due - air_.now(); })) {
        return SOAPY_SDR_TIMEOUT;
    }
    const auto heard = static_cast<int64_t>((air_.now() - started_) * sample_rate_);
    if (heard - next_ > buffering_.held) {
        air_.note("overflow");
        next_ = heard / transfer * transfer;
        return SOAPY_SDR_OVERFLOW;
    }
    const int64_t whole = (heard - static_cast<int64_t>(latency * sample_rate_)) / transfer;
    count = std::min({count, whole * transfer - next_, static_cast<int64_t>(noise_samples)});
    const Air::State sent = air_.state();
    air_.state().receiver_deadline = time_of(next_ + count + buffering_.held - 1);
    lock.unlock();
    digitise(sent, samples, count);
    next_ += count;
    return static_cast<int>(count);
}

void Receiver::digitise(const Air::State& sent, Sample* samples, int64_t count)
{
    const double offset = sent.frequency - frequency_;
    const bool is_in_band = 2 * std::abs(offset) < sample_rate_;
    const std::complex<double> turn = std::polar(1.0, 2 * M_PI * offset / sample_rate_);
    const double first = time_of(next_) * sent.sample_rate;
    const double step = sent.sample_rate / sample_rate_;
    const auto steps = static_cast<float>(1 << (flaws_.bits - 1));
    const auto rounded = [steps](float value) {
        const float level = std::clamp(value, -1.F, 1.F) * steps;
        // NOLINTNEXTLINE(bugprone-incorrect-roundings): it is never negative, and lround is slow
        return static_cast<float>(static_cast<int>(level + steps + 0.5F)) / steps - 1;
    };
    // Drawing noise afresh would take more time than the modem does.
    const Sample* noise = noise_.data() + random_() % noise_samples;
    for (int64_t i = 0; i < count; ++i) {
        const double index = first + static_cast<double>(i) * step;
        const auto before = static_cast<int64_t>(index);
        Sample value = noise[i];
        if (is_in_band && before + 1 < sent.end && before >= sent.end - Air::remembered) {
            const auto share = static_cast<float>(index - static_cast<double>(before));
            const Sample signal = air_.at(before) * (1 - share) + air_.at(before + 1) * share;
            value += path_gain * signal * Sample(oscillator_);
            oscillator_ *= turn;
        }
        samples[i] = {rounded(value.real()), rounded(value.imag())};
    }
    oscillator_ /= std::abs(oscillator_);
}

} // namespace simulated
