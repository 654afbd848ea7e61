if(SKBUILD)
    set(site_packages .)
else()
    # Debian's Python looks in lib/python3 under /usr, and in lib/python3.X under /usr/local.
    execute_process(
        COMMAND ${Python_EXECUTABLE} ${PROJECT_SOURCE_DIR}/cmake/site_packages.py ${CMAKE_INSTALL_PREFIX}
        OUTPUT_VARIABLE site_packages OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
    set(GR_PYTHON_DIR "" CACHE STRING "Where Python packages go, if not where Python looks")
    if(GR_PYTHON_DIR)
        set(site_packages ${GR_PYTHON_DIR})
    endif()
endif()

function(add_extension name package library)
    Python_add_library(${name} MODULE WITH_SOABI ${ARGN})
    target_include_directories(${name} SYSTEM PRIVATE ${PYBIND11_HEADERS})
    target_link_libraries(${name} PRIVATE ${library})
    target_compile_definitions(${name} PRIVATE IDSPOLAR_VERSION="${PROJECT_VERSION}" ${pybind11_definitions})
    # Glue code: -O1 halves its build time.
    target_compile_options(${name} PRIVATE -O1 -fvisibility=hidden)
    if(NOT SKBUILD)
        cmake_path(ABSOLUTE_PATH site_packages BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE site)
        file(RELATIVE_PATH to_libraries ${site}/${package} ${CMAKE_INSTALL_FULL_LIBDIR})
        set_target_properties(${name} PROPERTIES INSTALL_RPATH ${own_folder}/${to_libraries})
    endif()
    install(TARGETS ${name} DESTINATION ${site_packages}/${package})
endfunction()

add_extension(_core idspolar idspolar
    bindings/core_module.cc bindings/bind_analysis.cc bindings/bind_code.cc bindings/bind_repair.cc
    bindings/bind_decoder.cc bindings/bind_frames.cc bindings/bind_link.cc bindings/bind_modem.cc
    bindings/bind_mode_frames.cc bindings/bind_band.cc)
# These are called for each of the modem's frames, and free its arrays.
set_source_files_properties(bindings/bind_frames.cc bindings/bind_modem.cc bindings/bind_band.cc
    bindings/bind_mode_frames.cc PROPERTIES COMPILE_OPTIONS -O2)
if(with_blocks)
    add_extension(_blocks gnuradio/idspolar gnuradio-idspolar bindings/blocks_module.cc)
    target_link_libraries(_blocks PRIVATE ${GNURADIO_FEC_LIBRARY})
endif()

# gnuradio/ gets no __init__.py, which would hide GNU Radio's own.
install(DIRECTORY idspolar DESTINATION ${site_packages} PATTERN __pycache__ EXCLUDE)
install(DIRECTORY gnuradio/idspolar DESTINATION ${site_packages}/gnuradio PATTERN __pycache__ EXCLUDE)
install(DIRECTORY ../grc ../examples DESTINATION ${site_packages}/idspolar
        FILES_MATCHING PATTERN *.yml PATTERN *.grc PATTERN *.sigmf-*)

if(NOT SKBUILD)
    file(RELATIVE_PATH bin_to_prefix ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_PREFIX})
    configure_file(../apps/idspolar.in idspolar @ONLY)
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/idspolar TYPE BIN)
    install(DIRECTORY ../grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
    install(DIRECTORY ../examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/idspolar
            FILES_MATCHING PATTERN *.grc PATTERN *.sigmf-*)
endif()
