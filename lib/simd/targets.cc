// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/targets.h"

#include "base/errors.h"

#include <hwy/highway.h>

#include <cstdlib>
#include <mutex>

#ifdef __SSE__
#include <xmmintrin.h>
#endif

namespace idspolar {
namespace {

std::mutex dispatch_mutex;

const std::vector<int64_t>& runnable_targets()
{
    static const std::vector<int64_t> targets = hwy::SupportedAndGeneratedTargets();
    return targets;
}

int64_t chosen_target()
{
    const char* wanted = std::getenv("IDSPOLAR_SIMD");
    std::string names;
    for (const int64_t target : runnable_targets()) {
        const std::string name = hwy::TargetName(target);
        if (wanted == nullptr || *wanted == '\0' || name == wanted) {
            return target;
        }
        names += " " + name;
    }
    refuse("IDSPOLAR_SIMD is ", wanted, "; unset it, or choose one of:", names);
}

} // namespace

std::vector<std::string> simd_targets()
{
    std::vector<std::string> names;
    for (const int64_t target : runnable_targets()) {
        names.emplace_back(hwy::TargetName(target));
    }
    return names;
}

std::string simd_target() { return hwy::TargetName(chosen_target()); }

void with_simd_target(const std::function<void()>& fetch)
{
    const std::lock_guard lock(dispatch_mutex);
    const int64_t target = chosen_target();
    const bool overridden = target != runnable_targets().front();
    if (overridden) {
        hwy::SetSupportedTargetsForTest(target);
    }
    fetch();
    if (overridden) {
        hwy::SetSupportedTargetsForTest(0);
    }
}

#ifdef __SSE__
FlushDenormals::FlushDenormals() : saved_(_mm_getcsr())
{
    constexpr unsigned flush_to_zero = 0x8000;
    constexpr unsigned denormals_are_zero = 0x40;
    _mm_setcsr(saved_ | flush_to_zero | denormals_are_zero);
}
FlushDenormals::~FlushDenormals() { _mm_setcsr(saved_); }
#else
FlushDenormals::FlushDenormals() = default;
FlushDenormals::~FlushDenormals() = default;
#endif

} // namespace idspolar
