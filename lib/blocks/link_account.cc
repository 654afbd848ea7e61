// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/link_account.h"

#include "base/errors.h"
#include "blocks/report.h"

namespace gr::idspolar {

using ::idspolar::text_of;

std::string LinkAccount::warning_if_due(const std::string& kind, const std::string& message)
{
    const uint64_t count = ++warnings_[kind];
    return ::idspolar::is_worth_logging(count) ? text_of(message, " (", count, " so far)") : "";
}

uint64_t LinkAccount::add_frame(bool ok)
{
    const uint64_t number = frames_ok + frames_failed;
    ++(ok ? frames_ok : frames_failed);
    return number;
}

LinkAccount::Entry LinkAccount::add_notice(const std::string& status,
                                           const std::string& message,
                                           const std::string& reason)
{
    Report fields = advice_report(status.c_str(), message);
    if (!reason.empty()) {
        ++losses_uncertain;
        fields.add("reason", pmt::intern(reason));
    }
    return {fields.done(), warning_if_due(status, message)};
}

std::vector<LinkAccount::Entry> LinkAccount::set_losses(uint64_t lost, uint64_t rebuilt)
{
    std::vector<Entry> entries;
    if (const uint64_t frames = rebuilt - frames_rebuilt; frames > 0) {
        entries.push_back(
            {status_report("frames_rebuilt", false).count("frames", frames).done(), ""});
    }
    if (const auto more = static_cast<long>(lost - packets_lost); more != 0) {
        Report fields = status_report(more > 0 ? "packets_lost" : "packets_recounted", false);
        const std::string message = text_of("a gap brings the packets lost to ", lost);
        entries.push_back({fields.add("packets", pmt::from_long(more)).done(),
                           more > 0 ? warning_if_due("packets_lost", message) : ""});
    }
    frames_rebuilt = rebuilt;
    packets_lost = lost;
    return entries;
}

} // namespace gr::idspolar
