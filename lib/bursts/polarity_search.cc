// SPDX-License-Identifier: GPL-3.0-or-later
#include "bursts/polarity_search.h"

#include <cmath>
#include <numeric>

namespace idspolar {
namespace {

constexpr int most_sections = 2048;
constexpr float p_change = 5e-4F; // of polarity, for each bit
constexpr float p_erased_section = 1e-3F;
constexpr float p_jump = 1e-7F;
/// Pairs of wrong differences are tried only if one is among this many of the least reliable.
constexpr size_t most_paired = 24;
/// Patterns that cost this many nats more than the best, about three polarity changes, are skipped.
constexpr float cost_margin = 20;

template <class Message>
void move_window(Message& message, Interval from, Interval to, Message& scratch)
{
    scratch.assign(to.size(), {p_jump, p_jump});
    const Interval both = from.intersection(to);
    for (int drift = both.begin; drift < both.end; ++drift) {
        // The next section's last bit is unknown, so either sign may follow.
        const auto& weights = message[drift - from.begin];
        scratch[drift - to.begin].fill(p_jump + weights[0] + weights[1]);
    }
    message.swap(scratch);
}

template <class Message>
Message message_for(const BoundaryPrior& prior, int sent_index, Interval window)
{
    Message message(window.size(), {p_jump, 0});
    for (int drift = window.begin; drift < window.end; ++drift) {
        if (prior.indices().contains(sent_index + drift)) {
            message[drift - window.begin][0] += prior.weights[sent_index + drift - prior.first];
        }
    }
    return message;
}

} // namespace

PolaritySearch::PolaritySearch(const CodeSpec& spec)
    : spec_(spec), applies_(!spec.guards && spec.shape.sections() <= most_sections),
      path_(spec.shape, spec.scrambler_seed)
{
}

void PolaritySearch::cross_section(Message& message,
                                   int section,
                                   bool forward,
                                   const Observation& observation,
                                   const std::vector<Interval>& windows)
{
    const int bits = spec_.shape.stages();
    const Interval window = windows[section];
    const ChannelLaw& channel = observation.channel;
    const auto p_sub = static_cast<float>(channel.p_sub());
    const auto p_del = static_cast<float>(channel.p_del());
    const auto p_ins = static_cast<float>(channel.p_ins());
    const float intact = 1 - p_sub - p_del - p_ins;
    const auto fit = [&](int bit_index, int bit) {
        const float one = bit_index >= 0 && bit_index < static_cast<int>(observation.ones.size())
                              ? observation.ones[bit_index]
                              : 0.5F;
        return 2 * (bit != 0 ? one : 1 - one);
    };
    before_ = message;
    for (int step = 0; step < bits; ++step) {
        const int bit_index = section * bits + (forward ? step : bits - 1 - step);
        step_.assign(message.size(), {0, 0});
        for (int row = 0; row < window.size(); ++row) {
            for (int sign = 0; sign < 2; ++sign) {
                const int bit = word_[bit_index] ^ sign;
                const int received = bit_index + window.begin + row;
                const std::array weights{
                    p_del, intact * fit(received, bit) + p_sub * fit(received, bit ^ 1),
                    p_ins * fit(received + 1, bit)};
                for (int next = std::max(0, row - 1); next <= std::min(window.size() - 1, row + 1);
                     ++next) {
                    step_[forward ? next : row][sign] +=
                        weights[next - row + 1] * message[forward ? row : next][sign];
                }
            }
        }
        for (int row = 0; row < window.size(); ++row) {
            const int received = bit_index + (forward ? 1 : 0) + window.begin + row;
            const float mixing =
                step + 1 < bits ? p_change * observation.polarity_weight_at(received) : 0;
            const auto [upright, inverted] = step_[row];
            message[row] = {upright + mixing * inverted, inverted + mixing * upright};
        }
        if (step % 32 == 31 && step + 1 < bits) { // long sections would overflow
            constexpr float scale = 0x1p-16F;
            for (Message* scaled : {&message, &before_}) {
                for (auto& weights : *scaled) {
                    weights = {weights[0] * scale, weights[1] * scale};
                }
            }
        }
    }
    float total = 1e-30F;
    for (size_t row = 0; row < message.size(); ++row) {
        for (float& weight : message[row]) {
            weight += p_erased_section * (before_[row][0] + before_[row][1]);
            total += weight;
        }
    }
    for (auto& weights : message) {
        weights = {weights[0] / total, weights[1] / total};
    }
}

void PolaritySearch::weigh_differences(const Observation& observation,
                                       const std::vector<Interval>& windows)
{
    const int sections = spec_.shape.sections();
    const Segment& frame = observation.segments[0];
    forward_.resize(sections);
    auto message = message_for<Message>(frame.start, 0, windows[0]);
    const auto window_before = [&](int section) { return windows[std::max(0, section - 1)]; };
    for (int section = 0; section < sections; ++section) {
        forward_[section] = message;
        move_window(message, window_before(section), windows[section], step_);
        cross_section(message, section, true, observation, windows);
    }
    llrs_.resize(sections);
    message = message_for<Message>(frame.end, spec_.shape.length, windows.back());
    for (int section = sections - 1; section >= 0; --section) {
        move_window(message, windows[std::min(section + 1, sections - 1)], windows[section], step_);
        cross_section(message, section, false, observation, windows);
        const Interval both = window_before(section).intersection(windows[section]);
        double same = p_jump;
        double different = p_jump;
        for (int drift = both.begin; drift < both.end; ++drift) {
            const auto& left = forward_[section][drift - window_before(section).begin];
            const auto& right = message[drift - windows[section].begin];
            const double kept = left[0] * right[0] + left[1] * right[1];
            const double turned = left[0] * right[1] + left[1] * right[0];
            const double mixing =
                p_change * observation.polarity_weight_at(section * spec_.shape.stages() + drift);
            same += kept + mixing * turned;
            different += turned + mixing * kept;
        }
        const double llr = std::log(same / different);
        llrs_[section] = std::isfinite(llr) ? static_cast<float>(llr) : 0;
    }
}

// A shaped code's frozen bits are not linear in its row, so only the CRC checks those.
uint64_t PolaritySearch::syndrome_of(Bits row) const
{
    polar_transform(row.data(), static_cast<int>(row.size()));
    const uint8_t* is_data = &spec_.is_data[spec_.is_data.size() - row.size()];
    uint64_t syndrome = 0;
    for (size_t index = 0, checks = 0; index < row.size() && checks < 64 && !spec_.source;
         ++index) {
        syndrome |= is_data[index] == 0 ? uint64_t{row[index]} << checks++ : 0;
    }
    return syndrome;
}

void PolaritySearch::prepare_syndromes()
{
    Bits row(spec_.shape.sections(), 1);
    for (size_t section = syndromes_.size(); section < row.size(); ++section) {
        syndromes_.push_back(syndrome_of(row));
        row[section] = 0;
    }
}

// Ordered-statistics decoding: the least reliable differences follow from the frozen bits, and up
// to two of the others are flipped.
void PolaritySearch::list_patterns(uint64_t syndrome, int tries)
{
    std::vector<int> order(llrs_.size());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(),
              [&](int a, int b) { return std::abs(llrs_[a]) < std::abs(llrs_[b]); });
    std::vector<std::array<uint64_t, 2>> basis; // a syndrome, and the pivots that sum to it
    const auto reduce = [&](uint64_t wanted) {
        std::array<uint64_t, 2> left{wanted, 0};
        for (const auto& [sum, pivots] : basis) {
            if ((left[0] & sum & -sum) != 0) {
                left = {left[0] ^ sum, left[1] ^ pivots};
            }
        }
        return left;
    };
    std::vector<std::pair<int, uint64_t>> others{{-1, 0}};
    pivots_.clear();
    for (const int section : order) {
        if (const auto [left, pivots] = reduce(syndromes_[section]); left != 0) {
            basis.push_back({left, pivots | uint64_t{1} << pivots_.size()});
            pivots_.push_back(section);
        } else {
            others.emplace_back(section, pivots);
        }
    }
    const uint64_t needed = reduce(syndrome)[1];
    const auto cost_of = [&](int section) { return section < 0 ? 0 : std::abs(llrs_[section]); };
    patterns_.clear();
    for (size_t i = 0; i < std::min(others.size(), most_paired); ++i) {
        for (size_t j = i == 0 ? 0 : i + 1; j < others.size(); ++j) {
            Pattern pattern{cost_of(others[i].first) + cost_of(others[j].first),
                            needed ^ others[i].second ^ others[j].second,
                            {others[i].first, others[j].first}};
            for (uint64_t left = pattern.pivots; left != 0; left &= left - 1) {
                pattern.cost += cost_of(pivots_[__builtin_ctzll(left)]);
            }
            patterns_.push_back(pattern);
        }
    }
    const auto end =
        patterns_.begin() + std::min<ptrdiff_t>(tries, static_cast<ptrdiff_t>(patterns_.size()));
    std::partial_sort(patterns_.begin(), end, patterns_.end(),
                      [](const Pattern& a, const Pattern& b) { return a.cost < b.cost; });
    const float cost_limit = patterns_.front().cost + cost_margin;
    patterns_.erase(std::find_if(patterns_.begin(), end,
                                 [cost_limit](const Pattern& p) { return p.cost > cost_limit; }),
                    patterns_.end());
}

void PolaritySearch::write_row(const Pattern& pattern, uint8_t* row) const
{
    std::transform(llrs_.begin(), llrs_.end(), row, [](float llr) { return llr < 0 ? 1 : 0; });
    for (const int section : pattern.others) {
        if (section >= 0) {
            row[section] ^= 1;
        }
    }
    for (uint64_t left = pattern.pivots; left != 0; left &= left - 1) {
        row[pivots_[__builtin_ctzll(left)]] ^= 1;
    }
    std::partial_sum(row, row + llrs_.size(), row, std::bit_xor());
}

const Path* PolaritySearch::search(const Path& earlier,
                                   const Observation& observation,
                                   const std::vector<Interval>& windows,
                                   int tries,
                                   const std::function<bool(const Path&)>& accept)
{
    const int last = spec_.shape.stages() - 1;
    const int sections = spec_.shape.sections();
    path_ = earlier;
    std::fill_n(path_.row(last), sections, 0);
    path_.commit(last);
    word_.resize(spec_.shape.length);
    path_.write_word(word_.data());
    weigh_differences(observation, windows);

    prepare_syndromes();
    Bits likeliest(sections);
    write_row({0, 0, {-1, -1}}, likeliest.data());
    scramble(likeliest.data(), sections, earlier.key(last));
    list_patterns(syndrome_of(likeliest), tries);
    for (const Pattern& pattern : patterns_) {
        path_ = earlier;
        write_row(pattern, path_.row(last));
        path_.commit(last);
        if (accept(path_)) {
            return &path_;
        }
    }
    return nullptr;
}

} // namespace idspolar
