// SPDX-License-Identifier: GPL-3.0-or-later
// idspolar._core is private: the Python package wraps all of it.
#include "base/limits.h"
#include "buffers.h"
#include "simd/targets.h"
#include <idspolar/defaults.h>

PYBIND11_MODULE(_core, module)
{
    using namespace idspolar;
    module.attr("VERSION") = IDSPOLAR_VERSION;
    module.attr("MIN_LENGTH") = limits::min_length;
    module.attr("MAX_LENGTH") = limits::max_length;
    module.attr("MAX_SECTION_LENGTH") = limits::max_section_length;
    module.attr("MAX_FRAME_BITS") = limits::max_frame_bits;
    module.attr("MAX_SOURCE_STATES") = limits::max_source_states;
    module.attr("DEFAULT_LIST_SIZE") = default_list_size;
    module.attr("MAX_LIST_SIZE") = limits::max_list_size;
    module.attr("MAX_DECODER_MEBIBYTES") = limits::max_decoder_mebibytes;
    module.attr("MAX_THREADS") = limits::max_threads;
    module.attr("MAX_CODE_FILE_BYTES") = limits::max_code_file_bytes;
    module.def("simd_targets", simd_targets);
    module.def("simd_target", simd_target);
    py::class_<Memory>(module, "Memory", py::buffer_protocol()).def_buffer([](const Memory& self) {
        return py::buffer_info(self.bytes.get(), static_cast<py::ssize_t>(self.size));
    });
    bind_code(module);
    bind_decoder(module);
    bind_analysis(module);
    bind_repair(module);
    bind_link(module);
    bind_frames(module);
    bind_modem(module);
    bind_band(module);
    bind_mode_frames(module);
}
