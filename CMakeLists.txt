cmake_minimum_required(VERSION 3.18...3.25)
project(gr-costasqpsk VERSION 2.0.0 LANGUAGES CXX C)

option(COSTASQPSK_WERROR "Treat compiler warnings as errors" OFF)
set(COSTASQPSK_SANITIZE "" CACHE STRING "Sanitizers to build with, as for -fsanitize=")

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(MSVC)
    add_compile_options(/bigobj /utf-8)
    add_compile_definitions(NOMINMAX _USE_MATH_DEFINES)
else()
    add_compile_options(-Wall -Wextra $<$<BOOL:${COSTASQPSK_WERROR}>:-Werror>)
endif()
if(COSTASQPSK_SANITIZE)
    add_compile_options(-fsanitize=${COSTASQPSK_SANITIZE} -fno-sanitize-recover=all -O1 -g1)
    add_link_options(-fsanitize=${COSTASQPSK_SANITIZE})
endif()

# GNU Radio's package names the Python that it was built for, and the install folders GR_*_DIR.
set(CMAKE_POLICY_DEFAULT_CMP0148 OLD) # it finds that Python with FindPythonInterp
if(POLICY CMP0167)
    cmake_policy(SET CMP0167 NEW) # and Boost by Boost's own package
endif()
if(SKBUILD)
    set(GR_PYTHON_DIR .)
elseif(CMAKE_INSTALL_PREFIX STREQUAL /usr AND EXISTS /etc/debian_version AND NOT GR_PYTHON_DIR)
    set(GR_PYTHON_DIR lib/python3/dist-packages) # GrPython's choice is one that Debian never searches
endif()
find_package(Gnuradio 3.10 QUIET COMPONENTS blocks)
if(NOT Gnuradio_FOUND)
    message(FATAL_ERROR
        "GNU Radio 3.10 was not found. On Debian: apt install gnuradio-dev. "
        "If it is installed under another prefix, add -DCMAKE_PREFIX_PATH=that/prefix.")
endif()
set(GR_CMAKE_DIR ${GR_LIBRARY_DIR}/cmake/gnuradio-costasqpsk)
include(GrMiscUtils)
include(GrTest)
enable_testing()

add_subdirectory(lib)
add_subdirectory(python/costasqpsk)
if(SKBUILD) # a wheel holds only the Python package, with the library inside it
    return()
endif()
add_subdirectory(include/gnuradio/costasqpsk)
add_subdirectory(apps)
add_subdirectory(grc)
add_subdirectory(tests)

set(examples ${GR_PKG_DATA_DIR}/examples/costasqpsk)
install(DIRECTORY examples/ DESTINATION ${examples} PATTERN *.py EXCLUDE PATTERN build EXCLUDE)
install(PROGRAMS examples/deframe_ax25.py DESTINATION ${examples})
install(FILES MANIFEST.yml DESTINATION ${GR_PKG_DATA_DIR}/manifests/costasqpsk)
set(manual ${GR_DOC_DIR}/${PROJECT_NAME})
install(FILES README.md CHANGELOG.md DESTINATION ${manual})
install(FILES LICENSE DESTINATION ${manual} RENAME copyright)
install(DIRECTORY docs DESTINATION ${manual} PATTERN doxygen EXCLUDE)

add_custom_target(uninstall ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake
                  WORKING_DIRECTORY ${PROJECT_BINARY_DIR})
include(cmake/Package.cmake)
