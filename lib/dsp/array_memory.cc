// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/array_memory.h"

#include <array>
#include <new>

namespace idspolar {
namespace {

constexpr std::align_val_t cache_line{64};
constexpr int smallest_bits = 8;
#ifdef __SANITIZE_ADDRESS__
constexpr size_t largest_kept = 0; // or a read past an array's end would not show
#else
constexpr size_t largest_kept = size_t{1} << 22;
#endif
/// Each doubling of the size has four classes.
constexpr int classes = 4 * (22 - smallest_bits) + 1;
constexpr size_t most_bytes_kept = size_t{16} << 20;

struct SizeClass {
    explicit SizeClass(size_t wanted)
    {
        if (wanted > bytes) {
            const int bits = 63 - __builtin_clzll(wanted - 1);
            const size_t quarters = ((wanted - 1) >> (bits - 2)) + 1;
            index = 4 * (bits - smallest_bits) + static_cast<int>(quarters) - 4;
            bytes = quarters << (bits - 2);
        }
    }

    int index = 0;
    size_t bytes = size_t{1} << smallest_bits;
};

/// Free blocks, each of which points to the next of its class.
struct Cache {
    Cache();
    Cache(const Cache&) = delete;
    Cache& operator=(const Cache&) = delete;
    ~Cache();

    std::array<void*, classes> first{};
    size_t bytes = 0;
};

/// Null before the thread's first array; and after its end, which its arrays may outlive.
thread_local Cache* own_cache = nullptr;

void*& next_of(void* block) { return *static_cast<void**>(block); }

Cache::Cache() { own_cache = this; }

Cache::~Cache()
{
    own_cache = nullptr;
    for (void* block : first) {
        while (block != nullptr) {
            void* next = next_of(block);
            ::operator delete(block, cache_line);
            block = next;
        }
    }
}

} // namespace

void* allocate_array(size_t bytes)
{
    if (bytes > largest_kept) {
        return ::operator new(bytes, cache_line);
    }
    const SizeClass size(bytes);
    Cache* cache = own_cache;
    if (cache == nullptr) {
        thread_local Cache of_this_thread;
    }
    void* block = cache != nullptr ? cache->first[size.index] : nullptr;
    if (block == nullptr) {
        return ::operator new(size.bytes, cache_line);
    }
    cache->first[size.index] = next_of(block);
    cache->bytes -= size.bytes;
    return block;
}

void free_array(void* block, size_t bytes)
{
    Cache* cache = own_cache;
    if (bytes > largest_kept || cache == nullptr || cache->bytes > most_bytes_kept) {
        ::operator delete(block, cache_line);
        return;
    }
    const SizeClass size(bytes);
    next_of(block) = cache->first[size.index];
    cache->first[size.index] = block;
    cache->bytes += size.bytes;
}

} // namespace idspolar
