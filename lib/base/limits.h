// SPDX-License-Identifier: GPL-3.0-or-later
// The stated limits. Python reads them from here.
#pragma once

namespace idspolar::limits {

constexpr int min_length = 128;
constexpr int max_length = 65536;
constexpr int max_section_length = 1024;
constexpr int max_frame_bits = 1 << 20;
constexpr int max_list_size = 256;
constexpr int max_source_states = 8;
constexpr int max_threads = 256;
constexpr int max_decoder_mebibytes = 1280;
constexpr int max_packet_bytes = 1 << 20;
constexpr int max_code_file_bytes = 4 << 20;

} // namespace idspolar::limits
