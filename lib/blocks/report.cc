// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/report.h"

namespace gr::idspolar {

using ::idspolar::EditKind;

Report& Report::add(const char* key, const pmt::pmt_t& value)
{
    dictionary_ = pmt::dict_add(dictionary_, pmt::intern(key), value);
    return *this;
}

Report& Report::count(const char* key, uint64_t value)
{
    return add(key, pmt::from_long(static_cast<long>(value)));
}

Report status_report(const char* status, bool ok)
{
    return Report().add("status", pmt::intern(status)).add("ok", pmt::from_bool(ok));
}

Report advice_report(const char* status, const std::string& message)
{
    return status_report(status, false).add("message", pmt::intern(message));
}

Report fault_report(const char* status, size_t length)
{
    return status_report(status, false).count("received_length", length);
}

Report frame_report(const ::idspolar::DecodeResult& result, bool with_places)
{
    Report report = status_report(name_of(result.status), result.ok());
    report.count("received_length", result.received_length)
        .count("list_size", result.list_size)
        .add("list_cut", pmt::from_bool(result.list_cut))
        .real("seconds", result.seconds);
    const auto add_edits = [&](EditKind kind, const char* count_key, const char* places_key) {
        report.count(count_key, result.count(kind));
        if (with_places) {
            std::vector<int32_t> indices;
            for (const auto& edit : result.edits) {
                if (edit.kind == kind) {
                    indices.push_back(edit.bit_index);
                }
            }
            report.add(places_key, pmt::init_s32vector(indices.size(), indices));
        }
    };
    add_edits(EditKind::insertion, "insertions", "insertion_places");
    add_edits(EditKind::deletion, "deletions", "deletion_places");
    add_edits(EditKind::flip, "flips", "flip_places");
    pmt::pmt_t bursts = pmt::make_vector(result.bursts.size(), pmt::PMT_NIL);
    for (size_t i = 0; i < result.bursts.size(); ++i) {
        const ::idspolar::Burst& burst = result.bursts[i];
        pmt::vector_set(bursts, i,
                        pmt::make_tuple(pmt::from_long(burst.bit_index),
                                        pmt::from_long(burst.length),
                                        pmt::intern(name_of(burst.kind))));
    }
    return report.add("bursts", bursts);
}

const pmt::pmt_t& packet_number_key()
{
    static const pmt::pmt_t key = pmt::intern("packet_number");
    return key;
}

} // namespace gr::idspolar
