cmake_minimum_required(VERSION 3.18)
project(gr-costasqpsk VERSION 1.0.0 LANGUAGES CXX C)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
option(COSTASQPSK_WERROR "Treat compiler warnings as errors" OFF)
add_compile_options(-Wall -Wextra $<$<BOOL:${COSTASQPSK_WERROR}>:-Werror>)

include(GNUInstallDirs)
include(cmake/FindGnuRadioAndPython.cmake)

add_subdirectory(lib)
add_subdirectory(python/costasqpsk)

enable_testing()
add_test(NAME pytest COMMAND ${Python_EXECUTABLE} -m pytest ${PROJECT_SOURCE_DIR}/tests)
set_tests_properties(pytest PROPERTIES ENVIRONMENT PYTHONPATH=${PROJECT_BINARY_DIR}/python)
