// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "code/message.h"
#include "polar/path.h"

namespace idspolar {

/// From a path whose stages are all decided back to the payload.
class PayloadReader {
public:
    explicit PayloadReader(const CodeSpec& spec);

    /// If that is bad, `payload` is a guess.
    MessageFormat::Kind read(const Path& path, Bytes& payload);

private:
    Shape shape_;
    bool shaped_;
    MessageFormat format_;
    std::vector<int> data_indices_;
    Bits message_;
    Bits rows_;
};

} // namespace idspolar
