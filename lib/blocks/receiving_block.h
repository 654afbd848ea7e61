// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "base/undo.h"
#include "blocks/handover.h"
#include "blocks/queued_block.h"

#include <utility>

namespace gr::idspolar {

/// Makes a QueuedBlock of packets treat stop() as the end of its stream. lock() calls stop() too,
/// and a block cannot tell the two apart, so start() takes that end back.
template <class Base>
class ReceivingBlock : public Base {
public:
    bool start() override
    {
        for (const ::idspolar::Undo& undo : std::exchange(undos_, {})) {
            undo();
        }
        handover_ = handover_ ? handover_ : Handover::make(*this);
        handover_->open();
        return true;
    }

    bool stop() override
    {
        try { // the scheduler calls this from a destructor
            undos_ = checkpoint();
            undos_.push_back(::idspolar::undoing(this->output, this->withheld_reports));
            this->withheld_reports.emplace();
            end_stream(unread_input(*this));
        } catch (const std::exception& error) {
            this->d_logger->error("the last frames are lost: {}", error.what());
        }
        if (handover_) {
            const std::string warning =
                handover_->close({this->output.waiting_items(), this->output.waiting_tags()},
                                 this->withheld_reports.value_or(std::vector<pmt::pmt_t>{}));
            if (!warning.empty()) {
                this->d_logger->warn("{}", warning);
            }
        }
        return true;
    }

protected:
    using Base::Base;

    /// Waits for the frames that are being decoded, and returns the way back to there.
    virtual std::vector<::idspolar::Undo> checkpoint() = 0;
    virtual void end_stream(const TaggedItems& unread) = 0;

private:
    std::shared_ptr<Handover> handover_;
    std::vector<::idspolar::Undo> undos_;
};

} // namespace gr::idspolar
