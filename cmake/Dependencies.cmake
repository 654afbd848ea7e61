# Finds what the build needs, and sets with_blocks and pybind11_definitions.

function(require found package)
    if(NOT ${found})
        message(FATAL_ERROR "A library is missing. On Debian: apt install ${package}")
    endif()
endfunction()

# Some old releases have no CMake package, and only their header shows that they are installed.
macro(require_package name least header package)
    find_package(${name} ${least} CONFIG QUIET)
    if(NOT ${name}_FOUND)
        find_path(old_header ${header} NO_CACHE)
        set(found_versions ${${name}_CONSIDERED_VERSIONS})
        list(REMOVE_DUPLICATES found_versions)
        if(found_versions VERSION_GREATER_EQUAL ${least})
            find_package(${name} ${least} CONFIG REQUIRED) # it says what else is wrong
        elseif(found_versions OR old_header)
            if(NOT found_versions)
                set(found_versions "one in ${old_header} with no CMake package")
            endif()
            message(FATAL_ERROR "${name} is too old: found ${found_versions}, and ${least} or later "
                "is needed. Use Debian 12 or later, or build it and name it in CMAKE_PREFIX_PATH.")
        endif()
        require(${name}_FOUND ${package})
    endif()
endmacro()

# Where the GNU Radio that this Python imports is installed; empty if it imports none. It runs
# outside any virtual environment that pip has set up for the build.
function(gnuradio_prefix_of python result)
    execute_process(
        COMMAND ${CMAKE_COMMAND} -E env --unset=PYTHONPATH --unset=GR_PREFIX
                ${python} -c "from gnuradio import gr; print(gr.prefix())"
        OUTPUT_VARIABLE prefix OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    if(prefix)
        file(REAL_PATH "${prefix}" prefix)
    endif()
    set(${result} "${prefix}" PARENT_SCOPE)
endfunction()

function(imports_gnuradio result python)
    gnuradio_prefix_of(${python} prefix)
    if(NOT prefix)
        set(${result} FALSE PARENT_SCOPE)
    endif()
endfunction()

# The Python comes first, since it decides which GNU Radio the blocks must be built against.
set(gnuradio_prefix "")
if(IDSPOLAR_PYTHON)
    if(NOT IDSPOLAR_BLOCKS STREQUAL "OFF" AND NOT Python_EXECUTABLE)
        # The first python3 on the PATH is often not the one that GNU Radio belongs to.
        find_program(GNURADIO_PYTHON python3 VALIDATOR imports_gnuradio)
        if(GNURADIO_PYTHON)
            set(Python_EXECUTABLE ${GNURADIO_PYTHON} CACHE FILEPATH "The Python to build for")
        endif()
    endif()
    find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
    if(NOT IDSPOLAR_BLOCKS STREQUAL "OFF")
        gnuradio_prefix_of(${Python_EXECUTABLE} gnuradio_prefix)
    endif()
endif()

if(gnuradio_prefix AND IS_DIRECTORY "$ENV{CONDA_PREFIX}")
    file(REAL_PATH "$ENV{CONDA_PREFIX}" conda)
    if(gnuradio_prefix STREQUAL conda)
        list(PREPEND CMAKE_PREFIX_PATH ${conda})
    else()
        message(STATUS "Using the GNU Radio in ${gnuradio_prefix}, and nothing from conda's ${conda}")
        list(APPEND CMAKE_IGNORE_PREFIX_PATH ${conda} $ENV{CONDA_PREFIX})
        list(APPEND CMAKE_IGNORE_PATH ${conda}/bin $ENV{CONDA_PREFIX}/bin)
    endif()
endif()

function(require_beside_gnuradio what folder cure)
    file(REAL_PATH "${folder}" folder)
    cmake_path(IS_PREFIX gnuradio_prefix "${folder}" is_inside)
    if(gnuradio_prefix AND NOT is_inside)
        message(FATAL_ERROR "${Python_EXECUTABLE} imports the GNU Radio in ${gnuradio_prefix}, but "
            "${what} is in ${folder}, and the two do not mix. ${cure}, or name another Python "
            "with -DPython_EXECUTABLE; then delete the build folder.")
    endif()
endfunction()

find_package(Threads REQUIRED)
require_package(hwy 1.0 hwy/highway.h libhwy-dev)
require_package(nlohmann_json 3.9 nlohmann/json.hpp nlohmann-json3-dev)
find_path(ISAL_HEADERS isa-l/erasure_code.h)
find_library(ISAL_LIBRARY isal)
require(ISAL_HEADERS libisal-dev)
require(ISAL_LIBRARY libisal-dev)

set(with_blocks OFF)
if(IDSPOLAR_BLOCKS STREQUAL "AUTO")
    find_path(GNURADIO_HEADERS gnuradio/block.h HINTS ${gnuradio_prefix}/include)
    if(GNURADIO_HEADERS AND (gnuradio_prefix OR NOT IDSPOLAR_PYTHON))
        set(with_blocks ON)
    endif()
elseif(NOT IDSPOLAR_BLOCKS STREQUAL "OFF")
    set(with_blocks ON)
endif()

if(IDSPOLAR_PYTHON)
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
    if(gnuradio_prefix AND gnuradio_prefix STREQUAL conda)
        require_beside_gnuradio(pybind11 ${PYBIND11_HEADERS} "Install pybind11 with conda")
    endif()
    # GNU Radio's own Python set-up clashes with FindPython, and is not needed.
    set(ENABLE_PYTHON OFF CACHE INTERNAL "")
    list(PREPEND CMAKE_PREFIX_PATH ${gnuradio_prefix})
    require_package(Gnuradio 3.10.5 gnuradio/block.h gnuradio-dev)
    require_beside_gnuradio("GNU Radio's CMake package" ${Gnuradio_DIR} "Unset Gnuradio_DIR")
    # Its CMake component would also ask for the headers of GSL, which nothing here uses.
    find_library(GNURADIO_FEC_LIBRARY gnuradio-fec HINTS ${Gnuradio_DIR}/../..)
    require(GNURADIO_FEC_LIBRARY gnuradio-dev)
    # Conda's GNU Radio renames pybind11's table of types, and gr::block is found only in that one.
    if(EXISTS ${Gnuradio_DIR}/GrPybind.cmake)
        file(READ ${Gnuradio_DIR}/GrPybind.cmake binding_rules)
        string(REGEX MATCHALL [[PYBIND11_[A-Z_]+="[^"]*"]] pybind11_definitions "${binding_rules}")
    endif()
else()
    message(STATUS "Building the codec without the GNU Radio blocks")
endif()
