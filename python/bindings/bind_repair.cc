// SPDX-License-Identifier: GPL-3.0-or-later
// Erasure coding for the modes' link.
#include "buffers.h"
#include "repair/reed_solomon.h"

#include <algorithm>
#include <string>

namespace idspolar {
namespace {

/// A group's shards, the data first. One that is missing is empty.
class Group {
public:
    Group(const std::vector<std::string>& data, const std::vector<std::string>& repairs)
    {
        for (const auto* part : {&data, &repairs}) {
            for (const std::string& shard : *part) {
                shards_.emplace_back(shard.begin(), shard.end());
                shard_size_ = std::max(shard_size_, shard.size());
            }
        }
        const auto is_uneven = [this](const Bytes& shard) {
            return !shard.empty() && shard.size() != shard_size_;
        };
        if (data.empty() || shards_.size() > most_shards ||
            std::any_of(shards_.begin(), shards_.end(), is_uneven)) {
            throw py::value_error("a group is up to 256 shards of one size, with data among them");
        }
    }

    size_t shard_size() const { return shard_size_; }

    std::vector<Bytes*> shards()
    {
        std::vector<Bytes*> pointers;
        pointers.reserve(shards_.size());
        for (Bytes& shard : shards_) {
            pointers.push_back(&shard);
        }
        return pointers;
    }

    py::list slice(size_t begin, size_t end) const
    {
        py::list list;
        for (size_t index = begin; index < end; ++index) {
            list.append(to_bytes(shards_[index]));
        }
        return list;
    }

private:
    std::vector<Bytes> shards_;
    size_t shard_size_ = 0;
};

py::list make_repairs(const std::vector<std::string>& data, uint8_t count)
{
    if (std::find(data.begin(), data.end(), "") != data.end()) {
        throw py::value_error("a data shard is empty");
    }
    Group group(data, std::vector<std::string>(count));
    make_repair_shards(group.shards(), static_cast<int>(data.size()));
    return group.slice(data.size(), data.size() + count);
}

/// All the data shards, or none if too few repair shards are there.
py::list rebuild(const std::vector<std::string>& data, const std::vector<std::string>& repairs)
{
    Group group(data, repairs);
    const bool is_whole =
        rebuild_shards(group.shards(), static_cast<int>(data.size()), group.shard_size());
    return group.slice(0, is_whole ? data.size() : 0);
}

} // namespace

void bind_repair(py::module_& module)
{
    module.def("make_repair_shards", make_repairs);
    module.def("rebuild_shards", rebuild);
}

} // namespace idspolar
