# Finds what the build needs, and sets with_blocks.

function(require found package)
    if(NOT ${found})
        message(FATAL_ERROR "A library is missing. On Debian: apt install ${package}")
    endif()
endfunction()

find_package(Threads REQUIRED)
find_package(hwy 1.0 QUIET)
require(hwy_FOUND libhwy-dev)
find_package(nlohmann_json 3.9 QUIET)
require(nlohmann_json_FOUND nlohmann-json3-dev)
find_path(ISAL_HEADERS isa-l/erasure_code.h)
find_library(ISAL_LIBRARY isal)
require(ISAL_HEADERS libisal-dev)
require(ISAL_LIBRARY libisal-dev)

set(with_blocks OFF)
if(NOT IDSPOLAR_BLOCKS STREQUAL "OFF")
    find_path(GNURADIO_HEADERS gnuradio/block.h)
    if(GNURADIO_HEADERS)
        set(with_blocks ON)
    elseif(NOT IDSPOLAR_BLOCKS STREQUAL "AUTO")
        require(GNURADIO_HEADERS gnuradio-dev)
    endif()
endif()

# Run outside any virtual environment that pip has set up for the build.
function(imports_gnuradio result python)
    execute_process(
        COMMAND ${CMAKE_COMMAND} -E env --unset=PYTHONPATH ${python} -c "import gnuradio.gr"
        RESULT_VARIABLE status OUTPUT_QUIET ERROR_QUIET)
    if(NOT status EQUAL 0)
        set(${result} FALSE PARENT_SCOPE)
    endif()
endfunction()

if(IDSPOLAR_PYTHON)
    if(with_blocks AND NOT Python_EXECUTABLE)
        # The first python3 on the PATH is often not the one that GNU Radio belongs to.
        find_program(GNURADIO_PYTHON python3 VALIDATOR imports_gnuradio)
        if(GNURADIO_PYTHON)
            set(Python_EXECUTABLE ${GNURADIO_PYTHON} CACHE FILEPATH "The Python to build for")
        endif()
    endif()
    find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
    if(with_blocks AND IDSPOLAR_BLOCKS STREQUAL "AUTO")
        imports_gnuradio(with_blocks ${Python_EXECUTABLE})
    endif()
    # The system's pybind11 comes first: blocks must be bound with the one GNU Radio was built with.
    find_path(PYBIND11_HEADERS pybind11/pybind11.h)
    if(NOT PYBIND11_HEADERS AND NOT with_blocks)
        execute_process(
            COMMAND ${Python_EXECUTABLE} -c "import pybind11; print(pybind11.get_include())"
            OUTPUT_VARIABLE PYBIND11_HEADERS OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    endif()
    require(PYBIND11_HEADERS pybind11-dev)
endif()

if(with_blocks)
    # GNU Radio's own Python set-up clashes with FindPython, and is not needed.
    set(ENABLE_PYTHON OFF CACHE INTERNAL "")
    find_package(Gnuradio 3.10 REQUIRED)
else()
    message(STATUS "Building the codec without the GNU Radio blocks")
endif()
