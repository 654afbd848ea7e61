// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>

namespace idspolar {

/// A Dobrushin channel: for each input bit, the law of an output string of up to two symbols.
struct ChannelLaw {
    /// Output strings in table order: empty, 0, 1, 00, 01, 10, 11.
    static constexpr int outcomes = 7;
    using Table = std::array<std::array<double, outcomes>, 2>;

    Table table{};

    /// The paper's IDS channel. Throws std::invalid_argument on impossible probabilities.
    static ChannelLaw ids(double p_ins, double p_del, double p_sub);
    /// Throws std::invalid_argument unless each row is a probability law.
    static ChannelLaw from_table(const Table& table);

    /// These three are averages over a uniform input bit.
    double p_ins() const;
    double p_del() const;
    double p_sub() const;

    double mean_drift() const { return p_ins() - p_del(); }
    double drift_variance() const { return p_ins() + p_del() - mean_drift() * mean_drift(); }
};

} // namespace idspolar
