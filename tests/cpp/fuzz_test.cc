// SPDX-License-Identifier: GPL-3.0-or-later
#include "fuzz/targets.h"
#include "support.h"

#include <doctest/doctest.h>

#include <filesystem>
#include <fstream>

using namespace idspolar;
using namespace idspolar::testing;

TEST_CASE("the fuzz targets keep their promises on random input")
{
    Random random(5);
    for (const auto& named : fuzz_targets()) {
        for (size_t size = 0; size < 40; ++size) {
            CHECK_NOTHROW(named.second(random_bytes(random, size)));
        }
    }
}

TEST_CASE("saved fuzzer inputs keep the promises")
{
    const std::filesystem::path folder = SOURCE_FOLDER "/tests/cpp/findings";
    // A finding's name is its target's, a hyphen, and anything.
    for (const auto& entry : std::filesystem::directory_iterator(folder)) {
        const std::string name = entry.path().filename();
        std::ifstream file(entry.path(), std::ios::binary);
        const Bytes input(std::istreambuf_iterator<char>(file), {});
        CHECK_NOTHROW_MESSAGE(fuzz_targets().at(name.substr(0, name.find('-')))(input), name);
    }
}
