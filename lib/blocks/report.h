// SPDX-License-Identifier: GPL-3.0-or-later
// The dictionaries that blocks publish. docs/blocks.md lists their keys.
#pragma once

#include "codec/decode_result.h"

#include <pmt/pmt.h>

namespace gr::idspolar {

class Report {
public:
    Report& add(const char* key, const pmt::pmt_t& value);
    Report& count(const char* key, uint64_t value);
    Report& real(const char* key, double value) { return add(key, pmt::from_double(value)); }
    const pmt::pmt_t& done() const { return dictionary_; }

private:
    pmt::pmt_t dictionary_ = pmt::make_dict();
};

Report status_report(const char* status, bool ok);
Report advice_report(const char* status, const std::string& message);
Report fault_report(const char* status, size_t length);
Report frame_report(const ::idspolar::DecodeResult& result, bool with_places);

/// The tag by which a packet is known from sender to receiver.
const pmt::pmt_t& packet_number_key();

} // namespace gr::idspolar
