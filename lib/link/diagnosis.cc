// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/diagnosis.h"

#include "base/errors.h"
#include "base/limits.h"
#include "code/frame_lengths.h"
#include "sync/sync_word.h"

#include <iomanip>
#include <numeric>

namespace idspolar {
namespace {

std::string percent(double share) { return text_of(std::setprecision(2), 100 * share, "%"); }

} // namespace

void FailureDiagnosis::add_good_frame()
{
    has_decoded_ = true;
    run_ = {};
}

void FailureDiagnosis::add_failed_frame(const DecodeResult& result,
                                        int64_t bit_index,
                                        std::optional<int> sync_distance)
{
    run_.first_bit_index = run_.failures++ == 0 ? bit_index : run_.first_bit_index;
    run_.last_bit_index = bit_index;
    run_.cut_short += result.list_cut ? 1 : 0;
    run_.out_of_memory += result.status == Status::out_of_memory ? 1 : 0;
    run_.sync_words += sync_distance ? 1 : 0;
    run_.sync_edits += sync_distance.value_or(0);
}

Advice FailureDiagnosis::likely_cause() const
{
    const ChannelLaw& grade = code_.spec().channel;
    const double graded = grade.p_ins() + grade.p_del() + grade.p_sub();
    const auto bits = static_cast<double>(sync_bits * run_.sync_words);
    const auto edits = static_cast<double>(run_.sync_edits);
    const std::string wrong =
        text_of("about ", percent(edits / bits),
                " of the sync words' symbols are wrong, and this code is for ", percent(graded));
    if (edits > bits * graded + 2 * std::sqrt(bits * graded) + 1) {
        return {Cause::noisy_sync_words,
                wrong + ". Improve the signal, or choose a code for a worse channel"};
    }
    if (2 * run_.out_of_memory > run_.failures) {
        return {Cause::out_of_memory,
                text_of("they need more than a decoder's ", limits::max_decoder_mebibytes,
                        " MiB. Choose a shorter code")};
    }
    const auto unless_out_of_time = [this](Cause cause, const std::string& message) -> Advice {
        if (run_.cut_short < run_.failures) {
            return {cause, message};
        }
        return {Cause::out_of_time, "the time budget ran out on each, so raise it or add threads. "
                                    "If that does not help, " +
                                        message};
    };
    if (has_decoded_) {
        return unless_out_of_time(Cause::worse_than_before,
                                  "earlier frames did, so the code is right unless the sender "
                                  "changed it. Look for a weaker signal, fades or dropped samples");
    }
    const std::string check =
        text_of("Check that the sender uses this code (fingerprint ", code_.fingerprint(), ")");
    const int64_t spacing = run_.failures > 1 ? (run_.last_bit_index - run_.first_bit_index) /
                                                    static_cast<int64_t>(run_.failures - 1)
                                              : 0;
    if (spacing > 0 && spacing - sync_bits < plausible_lengths(code_.spec()).begin) {
        return {Cause::other_frame_length,
                text_of("the sender's frames are about ", spacing - sync_bits,
                        " symbols long, and this code's are ", code_.frame_bits(), ". ", check)};
    }
    if (2 * edits <= bits * graded) {
        return unless_out_of_time(Cause::other_code,
                                  "the sync words are clean, so the channel is not the cause. " +
                                      check);
    }
    return unless_out_of_time(
        Cause::noise_or_other_code,
        wrong + ", so either the channel is a little too bad or the codes differ. " + check);
}

Advice FailureDiagnosis::advice() const
{
    const auto [cause, message] = likely_cause();
    return {cause,
            text_of("frames are found but none decodes (", run_.failures, " in a row): ", message)};
}

Advice no_sync_advice(const float* soft, size_t count)
{
    std::vector<double> values;
    std::copy_if(soft, soft + count, std::back_inserter(values),
                 [](float v) { return std::isfinite(v); });
    if (2 * values.size() <= count) {
        return {Cause::not_finite, "the input is NaN or infinite. Check the blocks before this "
                                   "one, such as an AGC behind a squelch"};
    }
    const auto [least, most] = std::minmax_element(values.begin(), values.end());
    if (*least == *most) {
        return {Cause::constant, text_of("the input stays at ", *least,
                                         ". Check that a signal reaches the receiver")};
    }
    const auto size = static_cast<double>(values.size());
    const double mean = std::reduce(values.begin(), values.end()) / size;
    double magnitudes = 0;
    for (double& value : values) {
        value -= mean;
        magnitudes += std::abs(value);
    }
    const double energy = std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
    if (std::inner_product(values.begin() + 1, values.end(), values.begin(), 0.0) > 0.35 * energy) {
        return {Cause::oversampled, "neighbouring values are alike, as in samples before clock "
                                    "recovery. Give one value for each symbol"};
    }
    // This ratio is 0.8 for Gaussian noise, 0.87 for random bytes, and 1 for two clean levels.
    if (magnitudes > 0.9 * std::sqrt(energy * size)) {
        return {Cause::other_bits,
                "the input has two levels, but they are not packet_tx's bits. Check that the "
                "sender uses packet_tx, and that the two ends agree on differential coding and on "
                "packing bits into bytes"};
    }
    return {Cause::noise, "the input looks like noise. Check that the sender is on, and the "
                          "frequency, the gain and the symbol rate"};
}

} // namespace idspolar
