add_subdirectory(dsp)

list(APPEND costasqpsk_sources
    loop_cc_impl.cc
    passband_loop_fc_impl.cc
    receiver_config.cc
    receiver_impl.cc
    sync_word_cc_impl.cc
    topology.cc)
add_library(gnuradio-costasqpsk SHARED ${costasqpsk_sources})
target_compile_features(gnuradio-costasqpsk PUBLIC cxx_std_17)
target_include_directories(
    gnuradio-costasqpsk PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                               $<INSTALL_INTERFACE:include>)
target_link_libraries(
    gnuradio-costasqpsk
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE $<BUILD_INTERFACE:costasqpsk-dsp>)
set_target_properties(gnuradio-costasqpsk PROPERTIES WINDOWS_EXPORT_ALL_SYMBOLS ON)
# Its calls to itself then need no look-up as it loads, which is a fortieth of a short run.
include(CheckLinkerFlag)
check_linker_flag(CXX LINKER:-Bsymbolic-functions LINKER_BINDS_FUNCTIONS)
if(LINKER_BINDS_FUNCTIONS)
    target_link_options(gnuradio-costasqpsk PRIVATE LINKER:-Bsymbolic-functions)
endif()

if(SKBUILD) # a wheel cannot hold the links that a version brings
    install(TARGETS gnuradio-costasqpsk DESTINATION gnuradio/costasqpsk)
    return()
endif()
set(VERSION ${PROJECT_VERSION})
set(LIBVER ${PROJECT_VERSION_MAJOR})
gr_library_foo(gnuradio-costasqpsk)
write_basic_package_version_file(gnuradio-costasqpskConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/gnuradio-costasqpskConfigVersion.cmake
        DESTINATION ${GR_CMAKE_DIR})

# "gr_modtool add --add-cpp-qa" lists its tests here.
list(APPEND test_costasqpsk_sources
)
set(GR_TEST_TARGET_DEPS gnuradio-costasqpsk)
foreach(source IN LISTS test_costasqpsk_sources)
    gr_add_cpp_test(costasqpsk_${source} ${CMAKE_CURRENT_SOURCE_DIR}/${source})
endforeach()
