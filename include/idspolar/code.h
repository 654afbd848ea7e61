// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <idspolar/channel_law.h>

#include <cstdint>
#include <memory>
#include <string>

namespace idspolar {

struct CodeSpec;

/// An immutable code, as a code file spells it out. Copies are cheap.
class Code {
public:
    /// Both throw std::invalid_argument, with the fault and its cure, on a broken file.
    static Code from_json(const std::string& text);
    static Code load(const std::string& path);

    int payload_bytes() const;
    int frame_bits() const;
    double rate() const;
    std::string fingerprint() const;

    /// For this library's own use: CodeSpec is not part of the stable interface.
    const CodeSpec& spec() const { return *spec_; }

private:
    explicit Code(CodeSpec spec);
    std::shared_ptr<const CodeSpec> spec_;
};

} // namespace idspolar
