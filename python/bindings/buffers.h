// SPDX-License-Identifier: GPL-3.0-or-later
// Arrays cross as plain buffers, so that no build depends on NumPy's version.
#pragma once

#include "base/bits.h"
#include "base/interval.h"
#include "dsp/samples.h"

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <vector>

namespace py = pybind11;

namespace idspolar {

/// A flat, contiguous Python buffer of T, held for as long as this lives.
template <class T>
class View {
public:
    explicit View(const py::buffer& buffer) : info_(buffer.request(!std::is_const_v<T>))
    {
        if (info_.ndim != 1 || info_.itemsize != sizeof(T) ||
            (info_.size > 1 && info_.strides[0] != sizeof(T))) {
            throw py::type_error("expected a flat, contiguous array of another item size");
        }
    }
    T* data() const { return static_cast<T*>(info_.ptr); }
    size_t size() const { return info_.size; }
    std::vector<std::remove_const_t<T>> copy() const { return {data(), data() + size()}; }
    Array<std::remove_const_t<T>> array() const { return {data(), data() + size()}; }

private:
    py::buffer_info info_;
};

/// An array's bytes, which Python takes over with no copy.
struct Memory {
    template <class T>
    explicit Memory(Array<T> values) : size(values.size() * sizeof(T))
    {
        values.reserve(1); // a buffer must have an address
        const auto owner = std::make_shared<Array<T>>(std::move(values));
        bytes = std::shared_ptr<uint8_t>(owner, reinterpret_cast<uint8_t*>(owner->data()));
    }

    size_t size;
    std::shared_ptr<uint8_t> bytes;
};

template <class Work>
auto without_the_gil(const Work& work)
{
    const py::gil_scoped_release released;
    return work();
}

inline void check_sizes(bool fit)
{
    if (!fit) {
        throw py::value_error("the arrays' sizes do not fit each other");
    }
}

template <class T>
py::bytearray to_bytearray(const std::vector<T>& values)
{
    return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T)};
}

template <class T>
py::bytes to_bytes(const std::vector<T>& values)
{
    return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T)};
}

inline bool holds_floats(const py::buffer& buffer)
{
    return buffer.request().itemsize == sizeof(float);
}

/// Cuts `total` symbols into runs of these lengths.
inline std::vector<Interval> spans_of(const std::vector<int>& lengths, size_t total)
{
    std::vector<Interval> spans;
    int begin = 0;
    for (const int length : lengths) {
        if (length < 0 || static_cast<size_t>(begin) + length > total) {
            throw py::value_error("the blocks' lengths do not fit the symbols");
        }
        spans.push_back({begin, begin + length});
        begin += length;
    }
    return spans;
}

void bind_code(py::module_& module);
void bind_decoder(py::module_& module);
void bind_analysis(py::module_& module);
void bind_repair(py::module_& module);
void bind_link(py::module_& module);
void bind_frames(py::module_& module);
void bind_modem(py::module_& module);
void bind_mode_frames(py::module_& module);
void bind_band(py::module_& module);

} // namespace idspolar
