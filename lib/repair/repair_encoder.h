// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "repair/trailer.h"

namespace idspolar {

/// Wraps fragments as data frames, and follows each block of them with repair frames.
class RepairEncoder {
public:
    /// `ratio` is the repair frames for each data frame. Refuses one outside 0 to 1.
    RepairEncoder(size_t payload_bytes, double ratio);

    /// The body of the frame that carries `fragment`. No repair frame may be waiting.
    Bytes add(const Bytes& fragment);
    /// The repair frames that will fall due while so many more fragments are added.
    size_t repairs_due_within(size_t fragments) const;

    bool has_open_block() const { return waiting_ == 0 && !shards_.empty(); }
    /// Ends the block early. Returns the repair frames that are now waiting.
    size_t close_block();
    bool has_repairs_waiting() const { return waiting_ > 0; }
    Bytes next_repair();

private:
    int repairs_for(int data_frames) const;

    size_t shard_size_;
    double ratio_;
    int full_block_ = Trailer::most_frames; ///< data frames
    std::vector<Bytes> shards_;
    Trailer trailer_;
    int waiting_ = 0;
    int64_t in_full_blocks_ = 0; ///< data frames since the last short block
};

} // namespace idspolar
