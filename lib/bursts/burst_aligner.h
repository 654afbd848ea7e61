// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/alignment.h"
#include "drift/observation.h"

namespace idspolar {

enum class BurstKind : uint8_t { garbled, dropped, inserted, polarity, quarter_cycle };
const char* name_of(BurstKind kind);

/// Something that hit many symbols at once, from bit `bit_index` of the frame on. `length` counts
/// the symbols garbled, dropped or inserted, and is 0 for a slip of the carrier.
struct Burst {
    int bit_index;
    int length;
    BurstKind kind;
    int received_index = 0; ///< for a change of polarity
};

/// Whether edits crowd together somewhere, as independent ones would not.
bool has_crowded_edits(const std::vector<Edit>& edits, int frame_bits);

/// Explains a received word by edits and bursts, once the sent word is known. It is a Viterbi
/// search over the drift and three modes, within the windows that the trellis was left with.
class BurstAligner {
public:
    /// Where the segment lay among the received symbols.
    struct Spans {
        Interval likely;
        Interval sure;
    };

    /// For one segment of `word`. Appends to `edits` and `bursts`, with places moved by `shift`.
    Spans align(const Shape& shape,
                const Bits& word,
                const Observation& observation,
                const std::vector<Interval>& windows,
                int segment,
                int shift,
                std::vector<Edit>& edits,
                std::vector<Burst>& bursts);

    /// Gives its table back to the system if that is large.
    void trim();

    static size_t bytes_for_each_drift() { return sizeof(Cells); }

private:
    enum Mode : uint8_t { upright, inverted, in_burst, modes };
    struct Cell {
        float cost;
        int from_drift;
        Mode from_mode;
    };
    using Cells = std::array<Cell, modes>;
    struct Column {
        Interval drifts;
        size_t first;
    };
    Cells& at(int bit_index, int drift)
    {
        return cells_[columns_[bit_index].first + (drift - columns_[bit_index].drifts.begin)];
    }
    void set_costs(const Observation& observation);
    void advance(int bit_index, int first, uint8_t bit, const std::vector<float>& ones);
    void let_drift_jump(int bit_index);

    std::vector<Column> columns_;
    std::vector<Cells> cells_;
    float match_ = 0;
    float flip_ = 0;
    float slip_ = 0;
};

} // namespace idspolar
