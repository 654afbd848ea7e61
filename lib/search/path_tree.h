// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "polar/path.h"

namespace idspolar {

/// The paths that a search has met, as a tree of stage words, and one Path that moves among them.
class PathTree {
public:
    struct Node {
        int parent;
        int stage;     ///< the first that it has not decided
        uint64_t key;  ///< of that stage
        double metric; ///< the log odds against a random frame
        int width = 0; ///< of the widest list that has looked for its children
        int first_child = -1;
        int sibling = -1;
    };

    PathTree(const CodeSpec& spec, int list_size);
    static size_t most_bytes(const Shape& shape, int list_size);

    /// Removes all but the root, which is node 0.
    void clear();
    int size() const { return static_cast<int>(nodes_.size()); }
    size_t most_nodes() const { return most_nodes_; }
    bool has_room() const { return nodes_.size() < most_nodes_; }
    Node& operator[](int node) { return nodes_[node]; }
    const Node& operator[](int node) const { return nodes_[node]; }

    /// Call before adding a list's words to a node that may have some of them already.
    void note_children(int parent);
    /// Returns the new node, or -1 if it is one of those noted.
    int add_child(int parent, const uint8_t* word, double metric);
    /// The path, with all of this node's stages committed.
    Path& move_to(int node);

private:
    void step_down(int child);

    int sections_;
    size_t word_bytes_;
    size_t most_nodes_;
    std::vector<Node> nodes_;
    Bytes words_; ///< packed
    std::vector<uint64_t> noted_keys_;
    std::vector<int> way_down_;
    Path path_;
    int at_ = 0;
};

} // namespace idspolar
