// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::idspolar {

/// How the decoder block and packet_rx work through frames.
struct decoding {
    int list_size = 32;
    int threads = 1;
    double time_budget = 0;     ///< seconds for a frame before its list is cut; 0 is no limit
    bool report_places = false; ///< reports say where each edit was
};

} // namespace gr::idspolar
