// SPDX-License-Identifier: GPL-3.0-or-later
#include "base/errors.h"
#include "base/limits.h"
#include "code/code_spec.h"
#include <idspolar/code.h>

#include <fstream>

namespace idspolar {

// The spec itself is not const, since shortened_code cuts it down before anyone shares it.
Code::Code(CodeSpec spec) : spec_(std::make_shared<CodeSpec>(std::move(spec))) {}

Code Code::from_json(const std::string& text)
{
    std::string claimed;
    CodeSpec spec = parse_code_file(text, claimed);
    if (claimed != spec.fingerprint()) {
        refuse("the code file's \"fingerprint\" does not match its contents, which give ",
               spec.fingerprint(), "; it was edited or damaged, so restore it or design it again");
    }
    return Code(std::move(spec));
}

Code Code::load(const std::string& path)
{
    std::ifstream file(path, std::ios::binary);
    if (!file) {
        refuse("cannot read the code file ", path, "; check the path");
    }
    std::string text(limits::max_code_file_bytes + 1, '\0');
    file.read(text.data(), static_cast<std::streamsize>(text.size()));
    text.resize(file.gcount());
    return from_json(text);
}

int Code::payload_bytes() const { return spec_->payload_bytes; }
int Code::frame_bits() const { return spec_->frame_bits(); }
double Code::rate() const { return 8.0 * payload_bytes() / frame_bits(); }
std::string Code::fingerprint() const { return spec_->fingerprint(); }

} // namespace idspolar
