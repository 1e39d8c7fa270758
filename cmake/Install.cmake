# All that goes under a prefix besides the library and the Python package.
install(DIRECTORY include/gnuradio DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/costasqpsk
        PATTERN *.py EXCLUDE PATTERN build EXCLUDE)
install(PROGRAMS examples/deframe_ax25.py
        DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/costasqpsk)
install(FILES MANIFEST.yml DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/manifests/costasqpsk)
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})

get_filename_component(full_python_dir ${GR_PYTHON_DIR} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH BIN_TO_PYTHON_DIR ${CMAKE_INSTALL_FULL_BINDIR} ${full_python_dir})
configure_file(cmake/gr-costasqpsk.in gr-costasqpsk @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/gr-costasqpsk DESTINATION ${CMAKE_INSTALL_BINDIR})

include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-costasqpsk)
write_basic_package_version_file(gnuradio-costasqpskConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(EXPORT costasqpsk-targets NAMESPACE gnuradio:: FILE gnuradio-costasqpskTargets.cmake
        DESTINATION ${config_dir})
install(FILES cmake/gnuradio-costasqpskConfig.cmake
              ${PROJECT_BINARY_DIR}/gnuradio-costasqpskConfigVersion.cmake
        DESTINATION ${config_dir})

add_custom_target(uninstall ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake
                  WORKING_DIRECTORY ${PROJECT_BINARY_DIR})
