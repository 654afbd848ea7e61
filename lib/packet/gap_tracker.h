// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "packet/stream_cursor.h"

#include <functional>
#include <string>

namespace idspolar {

/// Why a count of losses may be short.
enum class LossAmbiguity : uint8_t {
    joined_late,
    jump,
    end_missing,
    stray_frames,
    hidden_packets,
    several_senders
};
const char* name_of(LossAmbiguity ambiguity);

/// Works out from the fragments that arrive what is missing: through gaps, restarts, end marks and
/// senders that take turns. It picks the consistent history with the fewest losses, and reports a
/// LossAmbiguity where the count is ambiguous.
class GapTracker {
public:
    using AmbiguityListener = std::function<void(LossAmbiguity, const std::string& message)>;
    struct Placement {
        uint64_t position;      ///< among the bytes of all streams, one after another
        uint64_t missing_bytes; ///< just before it
        uint64_t packet_number;
    };

    explicit GapTracker(AmbiguityListener listener) : ambiguity_(std::move(listener)) {}

    /// `room` is how many frames could have passed since the last fragment.
    Placement add(const Fragment& fragment, uint64_t room);
    void add_failed_frames(uint64_t count) { failed_ += count; }
    void finish();

    /// Whether nothing is missing before this fragment.
    bool expects(const Fragment& fragment) const;
    /// Packets whose first fragment never came. It falls if a gap proves to be another sender's
    /// turn.
    uint64_t packets_missed() const { return missed_; }

private:
    /// A stream that was left, and may yet go on.
    struct Dormant {
        StreamCursor cursor;
        bool before_gap;    ///< the current stream as it stood before a gap that left no trace
        uint64_t overcount; ///< packets wrongly counted as missed, if it resumes
    };
    struct Choice {
        enum class Kind : uint8_t { current, dormant, restart, unknown } kind = Kind::unknown;
        Gap gap;
        size_t dormant = 0;
    };
    Choice choose(const Fragment& fragment, uint64_t room) const;
    void continue_current(const Fragment& fragment, const Gap& gap);
    void resume(const Fragment& fragment, const Choice& choice);
    void start_stream(const Fragment& fragment, const Choice& choice, uint64_t room);
    void close_current(bool next_announces_end);
    void retire(const StreamCursor& cursor, bool before_gap, uint64_t overcount);
    uint64_t missed_by_a_new_sender(const Fragment& fragment) const;

    StreamCursor origin_;
    AmbiguityListener ambiguity_;
    std::optional<StreamCursor> current_;
    std::vector<Dormant> dormant_;
    bool several_senders_ = false;
    bool after_end_mark_ = false;
    uint64_t heard_ = 0;  ///< fragments
    uint64_t room_ = 0;   ///< frames that could have passed unheard, in all
    uint64_t failed_ = 0; ///< frames that no gap accounts for yet
    uint64_t missed_ = 0;
    uint64_t missed_at_finish_ = 0; ///< a flowgraph may be run again, and the stream go on
    uint64_t position_ = 0;
};

} // namespace idspolar
