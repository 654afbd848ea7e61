// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <functional>
#include <string>
#include <vector>

namespace idspolar {

/// The SIMD targets that this build has and this CPU runs, best first.
std::vector<std::string> simd_targets();

/// The target that new decoders use: the best, unless IDSPOLAR_SIMD names another.
std::string simd_target();

/// Calls `fetch` while Highway dispatches to that target.
void with_simd_target(const std::function<void()>& fetch);

/// Treats denormal floats as zero on this thread while it lives. Unlikely alignments underflow
/// all the time, and many CPUs take a hundred cycles over each.
class FlushDenormals {
public:
    FlushDenormals();
    ~FlushDenormals();
    FlushDenormals(const FlushDenormals&) = delete;
    FlushDenormals& operator=(const FlushDenormals&) = delete;

private:
    [[maybe_unused]] unsigned saved_ = 0;
};

} // namespace idspolar
