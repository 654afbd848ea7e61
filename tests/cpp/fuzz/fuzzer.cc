// SPDX-License-Identifier: GPL-3.0-or-later
// libFuzzer's entry point. tools/fuzz names the target in FUZZ_TARGET.
#include "fuzz/targets.h"

#include <cstdlib>

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)
{
    static const char* const name = std::getenv("FUZZ_TARGET");
    static const auto target =
        idspolar::testing::fuzz_targets().at(name != nullptr ? name : "code_file");
    target({data, data + size});
    return 0;
}
