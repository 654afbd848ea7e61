// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

#include <atomic>
#include <map>
#include <string>
#include <vector>

namespace gr::idspolar {

/// A count that other threads may read, and that a checkpoint may copy.
class Count {
public:
    Count() = default;
    Count(const Count& other) : value_(other) {}
    Count& operator=(const Count& other) { return *this = uint64_t{other}; }
    Count& operator=(uint64_t value)
    {
        value_ = value;
        return *this;
    }
    uint64_t operator++() { return ++value_; }
    operator uint64_t() const { return value_; }

private:
    std::atomic<uint64_t> value_{0};
};

/// The counters of packet_rx and modem_rx, and the reports and warnings that go with them.
class LinkAccount {
public:
    /// `warning` is empty unless this is the 1st, 2nd, 4th... of its kind.
    struct Entry {
        pmt::pmt_t report;
        std::string warning;
    };

    Count frames_ok;
    Count frames_failed;
    Count frames_rebuilt;
    Count packets_delivered;
    Count packets_lost;
    Count losses_uncertain;

    /// Returns the frame's number.
    uint64_t add_frame(bool ok);
    void add_packet() { ++packets_delivered; }
    /// `reason` is the name of a LossAmbiguity, or empty.
    Entry
    add_notice(const std::string& status, const std::string& message, const std::string& reason);
    /// Takes the link's totals.
    std::vector<Entry> set_losses(uint64_t lost, uint64_t rebuilt);
    std::string warning_if_due(const std::string& kind, const std::string& message);

private:
    std::map<std::string, uint64_t> warnings_;
};

} // namespace gr::idspolar
