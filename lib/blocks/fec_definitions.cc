// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/fec_definitions.h"

#include "base/errors.h"
#include "code/frame_lengths.h"

#include <algorithm>
#include <utility>

namespace gr::idspolar {
namespace {

using ::idspolar::is_worth_logging;
using ::idspolar::refuse;

/// The Async blocks size their buffers as MTU times a rate, and do not check that it is enough.
constexpr int least_mtu = 4;

[[noreturn]] void refuse_a_fixed_rate()
{
    refuse("fec_decoder cannot work in a block of fixed rate, since a frame that slipped has "
           "another length; use the FEC Tagged Decoder or the FEC Async Decoder, or give the "
           "Extended Tagged Decoder a length tag name");
}

} // namespace

FecEncoder::FecEncoder(const ::idspolar::Code& code)
    : generic_encoder("idspolar_fec_encoder"), encoder_(code), frame_bits_(code.frame_bits()),
      most_bits_(8 * code.payload_bytes()), bits_(most_bits_)
{
}

double FecEncoder::rate()
{
    // Only the packed Async block asks first. A frame must fit its buffer however short the packet.
    return has_had_a_size_ ? expansion() : std::max(expansion(), frame_bits_ / (8.0 * least_mtu));
}

bool FecEncoder::set_frame_size(unsigned int bits)
{
    bits_ = bits;
    has_had_a_size_ = true;
    return true;
}

void FecEncoder::generic_work(decltype(input_of(&generic_encoder::generic_work)) input,
                              void* output)
{
    if (!fits()) {
        if (is_worth_logging(++rejected_)) {
            d_logger->warn("dropped a packet of {} bits; give 1 to {}, or use a longer code ({} so "
                           "far)",
                           bits_, most_bits_, rejected_.load());
        }
        return;
    }
    const auto* bits = static_cast<const uint8_t*>(input);
    payload_.assign((bits_ + 7) / 8, 0);
    uint8_t all_bits = 0;
    for (unsigned i = 0; i < bits_; ++i) {
        payload_[i / 8] |= (bits[i] & 1) << (7 - i % 8);
        all_bits |= bits[i];
    }
    if (all_bits > 1 && !std::exchange(has_warned_of_bytes_, true)) {
        d_logger->warn("the input has values above 1, and only their lowest bits are sent; put "
                       "Repack Bits (8 to 1) before the block");
    }
    frame_.clear();
    encoder_.encode(payload_.data(), payload_.size(), frame_);
    std::copy(frame_.begin(), frame_.end(), static_cast<uint8_t*>(output));
    ++sent_;
}

FecDecoder::FecDecoder(const ::idspolar::Code& code, const ::idspolar::DecoderOptions& options)
    : generic_decoder("idspolar_fec_decoder"), code_(code), decoder_(code, options),
      longest_(2 * code.frame_bits()), payload_bits_(8 * code.payload_bytes()),
      output_bits_(payload_bits_)
{
}

double FecDecoder::rate()
{
    const Call last = std::exchange(last_call_, Call::other);
    if (last == Call::history) {
        is_async_ = true;
        return 8.0 * std::min(least_mtu, code_.payload_bytes()) / longest_;
    }
    const auto needed = static_cast<unsigned>(plausible_lengths(code_.spec()).end);
    if (last == Call::mtu && symbols_ < needed) {
        refuse("the MTU is ", symbols_ / 8, " bytes, and this block would stop at a frame of more ",
               "symbols than 8 times that; give an MTU of ", longest_ / 8 + 1, " or more");
    }
    has_asked_the_rate_ = last != Call::mtu;
    return 1;
}

void FecDecoder::note_size_call(Call call)
{
    const bool follows_a_size = last_call_ == Call::input_size || last_call_ == Call::output_size ||
                                last_call_ == Call::both_sizes;
    last_call_ = follows_a_size && last_call_ != call ? Call::both_sizes : call;
}

int FecDecoder::get_input_size()
{
    note_size_call(Call::input_size);
    has_told_its_length_ = has_a_frame_;
    // Before set_frame_size, blocks take the difference of the two sizes off the length.
    return is_async_ && has_a_frame_ ? static_cast<int>(symbols_) : output_bits_;
}

int FecDecoder::get_output_size()
{
    note_size_call(Call::output_size);
    return output_bits_;
}

int FecDecoder::get_history()
{
    if (std::exchange(last_call_, Call::history) == Call::both_sizes) {
        last_call_ = Call::other;
        refuse_a_fixed_rate();
    }
    return 0;
}

bool FecDecoder::set_frame_size(unsigned int symbols)
{
    // A Tagged block that is being made gives its MTU; any block that runs asks for the rate first.
    const bool is_the_mtu = !std::exchange(has_asked_the_rate_, false);
    is_async_ = is_async_ && !is_the_mtu;
    last_call_ = is_the_mtu ? Call::mtu : Call::other;
    symbols_ = symbols;
    output_bits_ = payload_bits_;
    has_a_frame_ = !is_the_mtu;
    has_told_its_length_ = false;
    // If true, the Async block checks its buffer, and gives as many zeros as the input is long.
    return is_too_odd_to_read();
}

void FecDecoder::decode(const void* input)
{
    // Bytes that are all 0 or 1 are no floats that anyone sends.
    const auto* bytes = static_cast<const uint8_t*>(input);
    if (!is_async_ && std::all_of(bytes, bytes + symbols_, [](uint8_t bit) { return bit <= 1; })) {
        decoder_.decode(bytes, symbols_, result_);
    } else {
        decoder_.decode(static_cast<const float*>(input), symbols_, result_);
    }
}

void FecDecoder::generic_work(decltype(input_of(&generic_decoder::generic_work)) input,
                              void* output)
{
    if (!std::exchange(has_a_frame_, false)) {
        refuse_a_fixed_rate();
    }
    if (is_async_ && !has_told_its_length_ && !is_too_odd_to_read()) {
        refuse("fec_decoder cannot work in a packed FEC Async Decoder, which does not mark a ",
               "failed frame; set Packed to No");
    }
    if (is_too_odd_to_read()) {
        result_.status = symbols_ == 0 ? ::idspolar::Status::empty : ::idspolar::Status::too_long;
        result_.looks_inverted = false;
    } else {
        decode(input);
    }
    good_bytes_ = result_.ok() ? result_.payload.size() : 0;
    auto* bits = static_cast<uint8_t*>(output);
    std::fill_n(bits, is_async_ && !is_too_odd_to_read() ? payload_bits_ : 0, 0);
    for (size_t i = 0; i < 8 * good_bytes_; ++i) {
        bits[i] = (result_.payload[i / 8] >> (7 - i % 8)) & 1;
    }
    output_bits_ = is_async_ ? payload_bits_ : static_cast<int>(8 * good_bytes_);
    if (result_.ok()) {
        ++good_;
    } else if (is_worth_logging(++failed_)) {
        d_logger->warn("frame {} failed ({}, length {}){}{} ({} so far)", good_ + failed_ - 1,
                       name_of(result_.status), symbols_, result_.looks_inverted ? ": " : "",
                       result_.looks_inverted ? ::idspolar::inverted_input_advice : "",
                       failed_.load());
    }
}

} // namespace gr::idspolar
