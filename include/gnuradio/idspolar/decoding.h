// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <idspolar/defaults.h>

namespace gr::idspolar {

/// How the decoder block and packet_rx work through frames.
struct decoding {
    int list_size = ::idspolar::default_list_size;
    int threads = 1;
    double time_budget = 0;     ///< seconds for a frame before its list is cut; 0 is no limit
    bool report_places = false; ///< reports say where each edit was
};

} // namespace gr::idspolar
