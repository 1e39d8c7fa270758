cmake_minimum_required(VERSION 3.18)
project(lock_to_qpsk CXX C)

find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks)
find_package(gnuradio-costasqpsk 1 REQUIRED)

add_executable(lock_to_qpsk lock_to_qpsk.cc)
target_link_libraries(lock_to_qpsk gnuradio::gnuradio-costasqpsk gnuradio::gnuradio-blocks)
