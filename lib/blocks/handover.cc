// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/handover.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <map>

namespace gr::idspolar {
namespace {

struct Registry {
    std::mutex mutex;
    std::map<long, std::weak_ptr<Handover>> by_block;
};

Registry& registry()
{
    static Registry only;
    return only;
}

std::shared_ptr<Handover> handover_of(const gr::block& block)
{
    const std::lock_guard lock(registry().mutex);
    const auto found = registry().by_block.find(block.unique_id());
    return found == registry().by_block.end() ? nullptr : found->second.lock();
}

buffer_reader_sptr input_of(const gr::block& block)
{
    const block_detail_sptr detail = block.detail();
    return detail && detail->ninputs() > 0 ? detail->input(0) : nullptr;
}

/// The inputs from `sink` up the stream, to the one that a receiver feeds; none if there is none.
std::vector<buffer_reader_sptr> inputs_up_to_a_receiver(const gr::block& sink)
{
    std::vector<buffer_reader_sptr> inputs;
    for (buffer_reader_sptr input = input_of(sink); input;
         input = input_of(*input->buffer()->link())) {
        inputs.push_back(input);
        if (handover_of(*input->buffer()->link())) {
            return inputs;
        }
    }
    return {};
}

int count_unread(const buffer_reader_sptr& input)
{
    const gr::thread::scoped_lock lock(*input->mutex());
    return input->items_available();
}

bool has_ended(const buffer_reader_sptr& input)
{
    const gr::thread::scoped_lock lock(*input->mutex());
    return input->done();
}

} // namespace

TaggedItems unread_input(gr::block& block)
{
    TaggedItems items;
    if (const buffer_reader_sptr input = input_of(block)) {
        const size_t count = count_unread(input);
        const auto* first = static_cast<const uint8_t*>(input->read_pointer());
        items.bytes.assign(first, first + count * input->get_sizeof_item());
        const uint64_t start = input->nitems_read();
        input->get_tags_in_range(items.tags, start, start + count, block.unique_id());
        for (tag_t& tag : items.tags) {
            tag.offset -= start;
        }
    }
    return items;
}

std::shared_ptr<Handover> Handover::make(const gr::basic_block& receiver)
{
    auto handover = std::make_shared<Handover>();
    const std::lock_guard lock(registry().mutex);
    auto& by_block = registry().by_block;
    for (auto entry = by_block.begin(); entry != by_block.end();) {
        entry = entry->second.expired() ? by_block.erase(entry) : std::next(entry);
    }
    by_block[receiver.unique_id()] = handover;
    return handover;
}

std::shared_ptr<Handover> Handover::before(gr::block& sink)
{
    const auto inputs = inputs_up_to_a_receiver(sink);
    return inputs.empty() ? nullptr : handover_of(*inputs.back()->buffer()->link());
}

void Handover::open()
{
    const std::lock_guard lock(mutex_);
    is_open_ = true;
}

std::string Handover::close(TaggedItems items, std::vector<pmt::pmt_t> reports)
{
    const std::lock_guard lock(mutex_);
    items_ = std::move(items);
    reports_ = std::move(reports);
    is_open_ = false;
    closed_.notify_all();
    return items_.bytes.empty()
               ? ""
               : std::to_string(items_.bytes.size()) +
                     " bytes came out as the flowgraph stopped. packet_file_sink writes them; "
                     "other blocks get them if it runs again";
}

Handover::Rest Handover::take_rest(gr::block& sink)
{
    Rest rest;
    const auto inputs = inputs_up_to_a_receiver(sink);
    const bool is_direct = inputs.size() == 1;
    // A block between the two, such as a Head, may have ended the stream on purpose.
    if (is_direct || (!inputs.empty() && !has_ended(inputs.front()))) {
        const std::shared_ptr<Handover> handover = before(sink);
        std::unique_lock lock(handover->mutex_);
        handover->closed_.wait(lock, [&] { return !handover->is_open_; });
        rest.reports = handover->reports_;
        if (is_direct) {
            rest.held = handover->items_;
        } else {
            rest.is_stranded = !handover->items_.bytes.empty() ||
                               std::any_of(inputs.rbegin(), inputs.rend() - 1, count_unread);
        }
    }
    rest.unread = unread_input(sink);
    if (const buffer_reader_sptr input = input_of(sink)) {
        input->update_read_pointer(
            static_cast<int>(rest.unread.bytes.size() / input->get_sizeof_item()));
    }
    return rest;
}

} // namespace gr::idspolar
