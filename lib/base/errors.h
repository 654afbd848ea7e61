// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <sstream>
#include <stdexcept>
#include <string>

namespace idspolar {

template <class... Parts>
std::string text_of(const Parts&... parts)
{
    std::ostringstream text;
    text.precision(10);
    (text << ... << parts);
    return text.str();
}

/// The 1st, 2nd, 4th... time, so that a bad link cannot flood the log.
inline bool is_worth_logging(uint64_t count) { return (count & (count - 1)) == 0; }

/// Refuses bad input. Python sees a ValueError.
template <class... Parts>
[[noreturn]] void refuse(const Parts&... parts)
{
    throw std::invalid_argument(text_of(parts...));
}

} // namespace idspolar
