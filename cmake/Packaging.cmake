# Headers and a CMake package for C++ flowgraphs, an uninstall target, and the Debian package.
include(CMakePackageConfigHelpers)

install(DIRECTORY include/idspolar TYPE INCLUDE)
if(with_blocks)
    install(DIRECTORY include/gnuradio TYPE INCLUDE)
endif()

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-idspolar)
configure_file(cmake/gnuradio-idspolarConfig.cmake.in gnuradio-idspolarConfig.cmake @ONLY)
write_basic_package_version_file(gnuradio-idspolarConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT idspolar-targets NAMESPACE gnuradio:: DESTINATION ${package_folder})
install(FILES ${PROJECT_BINARY_DIR}/gnuradio-idspolarConfig.cmake
              ${PROJECT_BINARY_DIR}/gnuradio-idspolarConfigVersion.cmake
        DESTINATION ${package_folder})
install(FILES LICENSE TYPE DOC)
install(DIRECTORY docs/ TYPE DOC)

add_custom_target(uninstall COMMAND ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-idspolar maintainers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio (>= 3.10.5), python3-matplotlib, python3-numpy, python3-rich, python3-scipy, python3-soundfile, python3-typer")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS python3-numba)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS
    "ffmpeg, python3-distributed, soapysdr-module-hackrf, soapysdr-module-rtlsdr, uhd-host")
set(CPACK_PACKAGING_INSTALL_PREFIX ${CMAKE_INSTALL_PREFIX})
include(CPack)
