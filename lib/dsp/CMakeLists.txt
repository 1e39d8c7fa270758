# The signal processing. It needs no GNU Radio, so it also builds alone, to cross-compile.
cmake_minimum_required(VERSION 3.18...3.25)
project(costasqpsk-dsp CXX)

find_package(hwy QUIET)
find_library(FFTW_FLOAT fftw3f)
find_library(FFTW_FLOAT_THREADS NAMES fftw3f_threads fftw3f) # on Windows, one library has both
find_path(FFTW_HEADERS fftw3.h)
set(least_hwy 1.0.3) # Debian 12's
if(NOT hwy_FOUND OR NOT FFTW_FLOAT OR NOT FFTW_HEADERS)
    message(FATAL_ERROR
        "Highway (${least_hwy} or later) or FFTW is missing. On Debian: apt install libhwy-dev libfftw3-dev")
endif()
if(hwy_VERSION VERSION_LESS least_hwy)
    message(FATAL_ERROR
        "Highway ${least_hwy} or later is needed, but ${hwy_DIR} holds ${hwy_VERSION}. Build a later one "
        "from https://github.com/google/highway with -DBUILD_SHARED_LIBS=ON, install it, and pass "
        "-Dhwy_DIR= its folder lib/cmake/hwy.")
endif()

file(GLOB sources CONFIGURE_DEPENDS */*.cc */*/*.cc)
add_library(costasqpsk-dsp OBJECT ${sources})
set_target_properties(costasqpsk-dsp PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_compile_features(costasqpsk-dsp PUBLIC cxx_std_17)
target_include_directories(costasqpsk-dsp PUBLIC ..)
target_include_directories(costasqpsk-dsp SYSTEM PUBLIC ${FFTW_HEADERS})
target_link_libraries(costasqpsk-dsp PUBLIC hwy::hwy ${FFTW_FLOAT_THREADS} ${FFTW_FLOAT})
# No fused multiply-add unless written, so that a sample at the end of a chunk is rounded
# like any other.
target_compile_options(costasqpsk-dsp PRIVATE
    "$<$<NOT:$<CXX_COMPILER_ID:MSVC>>:-ffp-contract=off;-fno-math-errno>"
    $<$<PLATFORM_ID:Linux>:-fno-semantic-interposition>)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_SYSTEM_PROCESSOR MATCHES "^(arm|aarch64)")
    # GCC notes at every other function that releases before 10 passed its arguments otherwise.
    target_compile_options(costasqpsk-dsp PUBLIC -Wno-psabi)
    if(CMAKE_SIZEOF_VOID_P EQUAL 4) # with NEON switched on, Highway needs the type __fp16
        target_compile_options(costasqpsk-dsp PUBLIC -mfp16-format=ieee)
    endif()
endif()

add_executable(dsp_checks EXCLUDE_FROM_ALL ../../tests/native/dsp_checks.cc)
target_link_libraries(dsp_checks costasqpsk-dsp)
