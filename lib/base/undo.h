// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <functional>
#include <tuple>

namespace idspolar {

using Undo = std::function<void()>;

template <class T>
T value_of(const T& variable)
{
    return variable;
}

template <class T>
T value_of(const std::atomic<T>& variable)
{
    return variable.load();
}

/// Gives these variables back the values that they have now.
template <class... Variables>
Undo undoing(Variables&... variables)
{
    return [targets = std::tie(variables...),
            values = std::make_tuple(value_of(variables)...)]() mutable { targets = values; };
}

} // namespace idspolar
