// SPDX-License-Identifier: GPL-3.0-or-later
// A code as gr-fec's blocks take one. Each definition serves one block.
#pragma once

#include "codec/decoder.h"
#include "codec/encoder.h"

#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/fec/generic_encoder.h>

#include <atomic>

namespace gr::idspolar {

/// generic_work's input became const in GNU Radio 3.10.11.
template <class Definition, class Input>
Input input_of(void (Definition::*)(Input, void*));

/// Up to 8 x payload_bytes bits in, one a byte; a frame out.
class FecEncoder : public fec::generic_encoder {
public:
    explicit FecEncoder(const ::idspolar::Code& code);

    void generic_work(decltype(input_of(&generic_encoder::generic_work)) input,
                      void* output) override;
    double rate() override;
    int get_input_size() override { return static_cast<int>(bits_); }
    int get_output_size() override { return fits() ? frame_bits_ : 0; }
    bool set_frame_size(unsigned int bits) override;

    double expansion() const { return static_cast<double>(frame_bits_) / most_bits_; }
    uint64_t packets_sent() const { return sent_; }
    uint64_t packets_rejected() const { return rejected_; }

private:
    bool fits() const { return bits_ > 0 && bits_ <= most_bits_; }

    ::idspolar::Encoder encoder_;
    int frame_bits_;
    unsigned most_bits_;
    unsigned bits_;
    bool has_had_a_size_ = false;
    bool has_warned_of_bytes_ = false;
    ::idspolar::Bytes payload_;
    ::idspolar::Bits frame_;
    std::atomic<uint64_t> sent_{0};
    std::atomic<uint64_t> rejected_{0};
};

/// A frame of any length in, as bits or floats; its payload out, one bit a byte.
///
/// gr-fec tells a definition neither its block nor the input's length. It only passes that length,
/// times rate(), to set_frame_size. So the rate is 1, and the block is known by its calls.
class FecDecoder : public fec::generic_decoder {
public:
    FecDecoder(const ::idspolar::Code& code, const ::idspolar::DecoderOptions& options);

    void generic_work(decltype(input_of(&generic_decoder::generic_work)) input,
                      void* output) override;
    double rate() override;
    int get_input_size() override;
    int get_output_size() override;
    int get_history() override;
    bool set_frame_size(unsigned int symbols) override;
    /// The last frame's bytes, or 0 if it failed. The Async block puts this in each PDU.
    float get_iterations() override { return static_cast<float>(good_bytes_); }

    uint64_t frames_ok() const { return good_; }
    uint64_t frames_failed() const { return failed_; }

private:
    enum class Call : uint8_t { other, input_size, output_size, both_sizes, history, mtu };

    void note_size_call(Call call);
    bool is_too_odd_to_read() const { return symbols_ == 0 || symbols_ > longest_; }
    void decode(const void* input);

    ::idspolar::Code code_;
    ::idspolar::Decoder decoder_;
    ::idspolar::DecodeResult result_;
    unsigned longest_;
    int payload_bits_;
    Call last_call_ = Call::other;
    bool is_async_ = false;
    bool has_asked_the_rate_ = false;
    bool has_a_frame_ = false;
    bool has_told_its_length_ = false;
    unsigned symbols_ = 0;
    int output_bits_;
    size_t good_bytes_ = 0;
    std::atomic<uint64_t> good_{0};
    std::atomic<uint64_t> failed_{0};
};

} // namespace gr::idspolar
