// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/path_tree.h"

#include <algorithm>
#include <utility>

namespace idspolar {
namespace {

size_t packed_bytes(const Shape& shape) { return (shape.sections() + 7) / 8; }

size_t node_limit(const Shape& shape, int list_size)
{
    constexpr size_t for_each_path = 512;
    constexpr size_t most_word_bytes = 32 << 20;
    return 2 * static_cast<size_t>(shape.stages()) +
           std::min(for_each_path * list_size, most_word_bytes / packed_bytes(shape));
}

} // namespace

PathTree::PathTree(const CodeSpec& spec, int list_size)
    : sections_(spec.shape.sections()), word_bytes_(packed_bytes(spec.shape)),
      most_nodes_(node_limit(spec.shape, list_size)), path_(spec.shape, spec.scrambler_seed)
{
    nodes_.reserve(most_nodes_);
    words_.reserve(most_nodes_ * word_bytes_);
    noted_keys_.reserve(most_nodes_);
    way_down_.reserve(spec.shape.stages());
}

size_t PathTree::most_bytes(const Shape& shape, int list_size)
{
    return node_limit(shape, list_size) * (2 * sizeof(Node) + packed_bytes(shape));
}

void PathTree::clear()
{
    nodes_.assign(1, {-1, 0, path_.key(0), 0});
    noted_keys_.clear();
    at_ = 0;
}

void PathTree::note_children(int parent)
{
    noted_keys_.clear();
    for (int child = nodes_[parent].first_child; child >= 0; child = nodes_[child].sibling) {
        noted_keys_.push_back(nodes_[child].key);
    }
    std::sort(noted_keys_.begin(), noted_keys_.end());
}

int PathTree::add_child(int parent, const uint8_t* word, double metric)
{
    const uint64_t key = next_key(nodes_[parent].key, word, sections_);
    if (std::binary_search(noted_keys_.begin(), noted_keys_.end(), key)) {
        return -1;
    }
    const auto child = static_cast<int>(nodes_.size());
    nodes_.push_back({parent, nodes_[parent].stage + 1, key, metric});
    nodes_.back().sibling = std::exchange(nodes_[parent].first_child, child);
    words_.resize(std::max(words_.size(), nodes_.size() * word_bytes_));
    pack_bits(word, sections_, &words_[child * word_bytes_]);
    return child;
}

void PathTree::step_down(int child)
{
    const int stage = nodes_[child].stage - 1;
    unpack_bits(&words_[child * word_bytes_], sections_, path_.row(stage));
    path_.commit(stage);
}

Path& PathTree::move_to(int node)
{
    way_down_.clear();
    for (int other = node; other != at_;) {
        if (nodes_[other].stage > nodes_[at_].stage) {
            way_down_.push_back(other);
            other = nodes_[other].parent;
        } else {
            path_.retract(nodes_[at_].stage - 1);
            at_ = nodes_[at_].parent;
        }
    }
    std::for_each(way_down_.rbegin(), way_down_.rend(), [this](int child) { step_down(child); });
    at_ = node;
    return path_;
}

} // namespace idspolar
