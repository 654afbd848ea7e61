// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/errors.h"
#include <idspolar/channel_law.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace idspolar {
namespace {

constexpr double rounding_slack = 1e-9;

void check_probability(const char* name, double value)
{
    if (!(value >= 0 && value <= 1)) {
        refuse(name, " is ", value, ", which is no probability; give a value from 0 to 1");
    }
}

} // namespace

ChannelLaw ChannelLaw::ids(double p_ins, double p_del, double p_sub)
{
    check_probability("p_ins", p_ins);
    check_probability("p_del", p_del);
    check_probability("p_sub", p_sub);
    const double total = p_ins + p_del + p_sub;
    if (total > 1 + rounding_slack) {
        refuse("p_ins + p_del + p_sub is ", p_ins, " + ", p_del, " + ", p_sub, " = ", total,
               "; lower them until the sum is at most 1");
    }
    const double intact = std::max(0.0, 1 - total);
    const double half = p_ins / 2;
    return {{{{p_del, intact, p_sub, half, 0, half, 0}, {p_del, p_sub, intact, 0, half, 0, half}}}};
}

ChannelLaw ChannelLaw::from_table(const Table& table)
{
    for (int bit = 0; bit < 2; ++bit) {
        for (const double entry : table[bit]) {
            check_probability("an entry of the channel table", entry);
        }
        const double total = std::accumulate(table[bit].begin(), table[bit].end(), 0.0);
        if (std::abs(total - 1) > rounding_slack) {
            refuse("the channel's row for input ", bit, " sums to ", total,
                   "; scale it so that it sums to 1");
        }
    }
    return {table};
}

double ChannelLaw::p_ins() const
{
    double total = 0;
    for (const auto& row : table) {
        total += row[3] + row[4] + row[5] + row[6];
    }
    return total / 2;
}

double ChannelLaw::p_del() const { return (table[0][0] + table[1][0]) / 2; }

double ChannelLaw::p_sub() const { return (table[0][2] + table[1][1]) / 2; }

} // namespace idspolar
