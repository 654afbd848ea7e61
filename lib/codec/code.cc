// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec/code_spec.h"
#include "codec/errors.h"
#include "codec/limits.h"
#include "codec/random.h"
#include <idspolar/code.h>

#include <fstream>
#include <iomanip>

namespace idspolar {

SourceLaw SourceLaw::with_floor(double share) const
{
    SourceLaw mixed = *this;
    for (size_t i = 0; i < kernel.size(); ++i) {
        mixed.kernel[i] = (1 - share) * kernel[i] + share / (2 * states);
    }
    return mixed;
}

int CodeSpec::frame_bits() const
{
    int bits = shape.length;
    for (int block = 0; guards && block + 1 < shape.segments(); ++block) {
        bits += 2 * (guards->zeros + guards->half_ones_after(block));
    }
    return bits;
}

std::string CodeSpec::fingerprint() const
{
    uint64_t key = 0;
    const auto add = [&key](uint64_t word) { key = absorb(key, word); };
    for (const int field :
         {shape.length, shape.phases(), shape.segment_length, payload_bytes, crc_bits}) {
        add(field);
    }
    add(crc_polynomial);
    add(scrambler_seed);
    for (int i = 0; i < shape.length; i += 8) {
        add(pack_byte(&is_data[i]));
    }
    if (guards) {
        add(guards->zeros);
        for (const int ones : guards->half_ones) {
            add(ones);
        }
    }
    if (source) {
        for (const auto* values : {&source->stationary, &source->kernel}) {
            for (const double value : *values) {
                uint64_t pattern = 0;
                std::memcpy(&pattern, &value, sizeof pattern);
                add(pattern);
            }
        }
    }
    return text_of(std::hex, std::setfill('0'), std::setw(8), key >> 32);
}

Code::Code(CodeSpec spec) : spec_(std::make_shared<const CodeSpec>(std::move(spec))) {}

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
