cmake_minimum_required(VERSION 3.18)
project(costasqpsk-examples CXX C)

find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks)
find_package(gnuradio-costasqpsk 1 REQUIRED)

foreach(example lock_to_qpsk receive_file)
    add_executable(${example} ${example}.cc)
    target_link_libraries(${example} gnuradio::gnuradio-costasqpsk gnuradio::gnuradio-blocks)
endforeach()
