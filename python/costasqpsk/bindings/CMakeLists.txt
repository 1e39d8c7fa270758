find_package(pybind11 CONFIG QUIET)
find_program(GNURADIO_CONFIG_INFO gnuradio-config-info HINTS ${Gnuradio_DIR}/../../../bin)
execute_process(COMMAND ${GNURADIO_CONFIG_INFO} --pybind OUTPUT_VARIABLE wanted_pybind
                OUTPUT_STRIP_TRAILING_WHITESPACE)
# With another pybind11 the module compiles, and then fails on import with "unknown base type".
# conda rules that out by its own package pybind11-abi, under which the versions may differ.
string(REGEX MATCH "^[0-9]+\\.[0-9]+" wanted_series "${wanted_pybind}")
if(NOT pybind11_FOUND OR NOT (pybind11_VERSION MATCHES "^${wanted_series}" OR DEFINED ENV{CONDA_PREFIX}))
    message(FATAL_ERROR
        "GNU Radio was built with pybind11 ${wanted_pybind}, but ${pybind11_DIR} holds "
        "'${pybind11_VERSION}'. Use your distribution's (on Debian: apt install pybind11-dev), "
        "and pass -Dpybind11_DIR= its CMake folder.")
endif()

set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF) # which pybind11 would add, and only slows this build
unset(Boost_LIBRARIES) # which GrPybind would link, though nothing here uses them
include(GrPybind)
list(APPEND costasqpsk_python_files
    arrays.cc
    auto_receiver.cc
    blocks.cc
    receiver.cc
    streams.cc
    python_bindings.cc)
gr_pybind_make_oot(costasqpsk ../../.. gr::costasqpsk "${costasqpsk_python_files}")
target_compile_definitions(costasqpsk_python PRIVATE COSTASQPSK_VERSION="${PROJECT_VERSION}")

# pybind11 2 shares types only among modules that name the same compiler and the same release of it.
# GCC and Clang lay out libstdc++'s types alike, so the extension takes the names in GNU Radio's.
execute_process(
    COMMAND ${PYTHON_EXECUTABLE} -E -c "from gnuradio.gr import gr_python; print(gr_python.__file__, end='')"
    OUTPUT_VARIABLE gnuradio_extension ERROR_QUIET)
if(EXISTS "${gnuradio_extension}")
    file(STRINGS "${gnuradio_extension}" pybind_id REGEX "^__pybind11_internals_v")
    if(pybind_id MATCHES "_v[0-9]+(_[a-z]+)_libstdcpp(_cxxabi[0-9]+)")
        target_compile_definitions(costasqpsk_python PRIVATE PYBIND11_COMPILER_TYPE="${CMAKE_MATCH_1}"
                                                             PYBIND11_BUILD_ABI="${CMAKE_MATCH_2}")
    endif()
endif()

# The extension finds the library by itself, so no prefix needs ldconfig or LD_LIBRARY_PATH.
set(to_library .)
if(NOT SKBUILD)
    get_filename_component(full_package ${package} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    file(RELATIVE_PATH to_library ${full_package} ${CMAKE_INSTALL_PREFIX}/${GR_LIBRARY_DIR})
endif()
set(origin $ORIGIN)
if(APPLE)
    set(origin @loader_path)
endif()
set_target_properties(costasqpsk_python PROPERTIES
    OUTPUT_NAME _native LIBRARY_OUTPUT_DIRECTORY $<1:${staged}> INSTALL_RPATH ${origin}/${to_library})
install(TARGETS costasqpsk_python DESTINATION ${package})
