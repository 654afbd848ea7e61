// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR module of radios that keep real time, and refuse what their drivers refuse. The B200
// and the Pluto serve the stand-ins for gr-uhd and gr-iio.
#include "streams.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <array>
#include <map>
#include <optional>

namespace simulated {
namespace {

using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using Names = std::vector<std::string>;

/// Of one direction. With no antenna, the radio lacks it.
struct Port {
    Names antennas;
    std::map<std::string, Range> gains;
};

struct Model {
    RangeList sample_rates;
    Range frequencies;
    Buffering buffering;
    Flaws flaws;
    /// By SOAPY_SDR_TX and SOAPY_SDR_RX.
    std::array<Port, 2> ports;
};

constexpr Buffering usb_transfers_of(int64_t samples) { return {15 * samples, samples, false}; }

Model model_of(const std::string& driver)
{
    constexpr Buffering usb = usb_transfers_of(131072);
    if (driver == "rtlsdr") {
        return {{{225001, 300000}, {900001, 3.2e6}},
                {24e6, 1764e6},
                usb,
                {60, 0.05F, 8},
                {Port{}, Port{{"RX"}, {{"TUNER", {0, 49.6}}}}}};
    }
    if (driver == "hackrf") {
        return {{{1e6, 20e6}},
                {0, 7.25e9},
                usb,
                {-20, 0.1F, 8},
                {Port{{"TX/RX"}, {{"AMP", {0, 14}}, {"VGA", {0, 47}}}},
                 Port{{"TX/RX"}, {{"AMP", {0, 14}}, {"LNA", {0, 40}}, {"VGA", {0, 62}}}}}};
    }
    if (driver == "b200") {
        return {
            {{200e3, 61.44e6}},
            {70e6, 6e9},
            {40000, 2040, true},
            {2, 0, 12},
            {Port{{"TX/RX"}, {{"PGA", {0, 89.75}}}}, Port{{"TX/RX", "RX2"}, {{"PGA", {0, 76}}}}}};
    }
    // A Pluto has the buffer that it is working on, and 12 ms more at 2 MS/s.
    return {{{65105, 61.44e6}},
            {325e6, 3.8e9},
            {32768 + 24000, 32768, false},
            {25, 0, 12},
            {Port{{"A"}, {{"PGA", {-89.75, 0}}}}, Port{{"A_BALANCED"}, {{"PGA", {-3, 71}}}}}};
}

double checked(const std::string& name, double value, const RangeList& ranges)
{
    const auto holds = [value](const Range& range) {
        return range.minimum() <= value && value <= range.maximum();
    };
    if (std::none_of(ranges.begin(), ranges.end(), holds)) {
        throw std::invalid_argument("this radio has no " + name + " of " + std::to_string(value));
    }
    return value;
}

class Radio : public SoapySDR::Device {
public:
    explicit Radio(const std::string& driver) : driver_(driver), model_(model_of(driver)) {}

    std::string getDriverKey() const override { return driver_; }
    size_t getNumChannels(int way) const override { return port(way).antennas.empty() ? 0 : 1; }
    Names listAntennas(int way, size_t) const override { return port(way).antennas; }
    bool hasGainMode(int way, size_t) const override
    {
        return way == SOAPY_SDR_RX && driver_ != "hackrf";
    }
    bool hasFrequencyCorrection(int, size_t) const override { return driver_ == "rtlsdr"; }

    Names listGains(int way, size_t) const override
    {
        Names names;
        for (const auto& gain : port(way).gains) {
            names.push_back(gain.first);
        }
        return names;
    }
    Range getGainRange(int way, size_t, const std::string& name) const override
    {
        return port(way).gains.at(name);
    }
    void setGain(int way, size_t, const std::string& name, double gain) override
    {
        checked(name + " gain", gain, {port(way).gains.at(name)});
    }

    RangeList getSampleRateRange(int, size_t) const override { return model_.sample_rates; }
    double getSampleRate(int way, size_t) const override { return tuning_.at(way).sample_rate; }
    void setSampleRate(int way, size_t, double rate) override
    {
        tuning_.at(way).sample_rate = checked("sample rate", rate, model_.sample_rates);
    }
    RangeList getFrequencyRange(int, size_t) const override { return {model_.frequencies}; }
    double getFrequency(int way, size_t) const override { return tuning_.at(way).frequency; }
    void setFrequency(int way, size_t, double frequency, const Kwargs&) override
    {
        tuning_.at(way).frequency = checked("frequency", frequency, {model_.frequencies});
    }

    Names getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }
    SoapySDR::ArgInfoList getStreamArgsInfo(int, size_t) const override
    {
        SoapySDR::ArgInfo transfer_bytes;
        transfer_bytes.key = "bufflen";
        return driver_ == "rtlsdr" ? SoapySDR::ArgInfoList{transfer_bytes}
                                   : SoapySDR::ArgInfoList{};
    }
    SoapySDR::Stream* setupStream(int way,
                                  const std::string& format,
                                  const std::vector<size_t>&,
                                  const Kwargs& arguments) override
    {
        if (format != SOAPY_SDR_CF32 || port(way).antennas.empty()) {
            throw std::invalid_argument("this radio has no such stream of " + format);
        }
        if (arguments.count("bufflen") != 0) {
            model_.buffering = usb_transfers_of(std::stoll(arguments.at("bufflen")) / 2);
        }
        return reinterpret_cast<SoapySDR::Stream*>(&tuning_.at(way));
    }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return model_.buffering.transfer; }
    void closeStream(SoapySDR::Stream* stream) override { stop(stream); }

    int activateStream(SoapySDR::Stream* stream, int, long long, size_t) override
    {
        if (sends(stream)) {
            transmitter_.emplace(model_.buffering, tuning_[SOAPY_SDR_TX]);
        } else {
            receiver_.emplace(model_.buffering, tuning_[SOAPY_SDR_RX], model_.flaws);
        }
        return 0;
    }
    int deactivateStream(SoapySDR::Stream* stream, int, long long) override
    {
        stop(stream);
        return 0;
    }

    int readStream(SoapySDR::Stream*,
                   void* const* buffers,
                   size_t count,
                   int&,
                   long long&,
                   long microseconds) override
    {
        if (!receiver_) {
            return SOAPY_SDR_STREAM_ERROR;
        }
        return receiver_->read(static_cast<Sample*>(buffers[0]), static_cast<int64_t>(count),
                               1e-6 * static_cast<double>(microseconds));
    }
    int writeStream(SoapySDR::Stream*,
                    const void* const* buffers,
                    size_t count,
                    int&,
                    long long,
                    long microseconds) override
    {
        if (!transmitter_) {
            return SOAPY_SDR_STREAM_ERROR;
        }
        return transmitter_->write(static_cast<const Sample*>(buffers[0]),
                                   static_cast<int64_t>(count),
                                   1e-6 * static_cast<double>(microseconds));
    }

private:
    const Port& port(int way) const { return model_.ports.at(way); }
    bool sends(const void* stream) const { return stream == &tuning_[SOAPY_SDR_TX]; }
    void stop(const void* stream) { sends(stream) ? transmitter_.reset() : receiver_.reset(); }

    std::string driver_;
    Model model_;
    std::array<Tuning, 2> tuning_;
    std::optional<Transmitter> transmitter_;
    std::optional<Receiver> receiver_;
};

SoapySDR::KwargsList find(const Kwargs& arguments) { return {arguments}; }
SoapySDR::Device* make(const Kwargs& arguments) { return new Radio(arguments.at("driver")); }

const SoapySDR::Registry rtlsdr("rtlsdr", find, make, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry hackrf("hackrf", find, make, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry b200("b200", find, make, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry pluto("pluto", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
} // namespace simulated
