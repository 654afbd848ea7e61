# A wheel links everything into its extension modules; a system install has shared libraries.
if(SKBUILD)
    set(linkage STATIC)
else()
    set(linkage SHARED)
endif()

function(add_project_library name)
    add_library(${name} ${linkage} ${ARGN})
    add_library(idspolar::${name} ALIAS ${name})
    target_compile_features(${name} PUBLIC cxx_std_17)
    target_include_directories(${name} PUBLIC
        $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
        $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/lib>
        $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
    set_target_properties(${name} PROPERTIES
        VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR} INSTALL_RPATH ${own_folder})
    if(NOT SKBUILD)
        install(TARGETS ${name} EXPORT idspolar-targets)
    endif()
endfunction()

file(GLOB core_sources CONFIGURE_DEPENDS */*.cc)
list(FILTER core_sources EXCLUDE REGEX "/blocks/[^/]+$")
add_project_library(idspolar ${core_sources})
target_link_libraries(idspolar PRIVATE hwy::hwy nlohmann_json::nlohmann_json Threads::Threads
    ${ISAL_LIBRARY})
target_include_directories(idspolar SYSTEM PRIVATE ${ISAL_HEADERS})
# The kernels keep vectors in arrays, which sizeless vectors do not allow; ARM uses NEON.
target_compile_definitions(idspolar PRIVATE
    "HWY_DISABLED_TARGETS=(HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV|HWY_SSSE3)")
# Shaping draws must round alike on every CPU. The SIMD kernels ask for their fused steps by name.
target_compile_options(idspolar PRIVATE -ffp-contract=off -fno-math-errno)

if(with_blocks)
    file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)
    add_project_library(gnuradio-idspolar ${block_sources})
    target_link_libraries(gnuradio-idspolar PUBLIC idspolar gnuradio::gnuradio-runtime
        PRIVATE ${GNURADIO_FEC_LIBRARY})
endif()
