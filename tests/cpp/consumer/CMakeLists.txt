# A user's C++ flowgraph, built against the installed package by tools/try-installs.
cmake_minimum_required(VERSION 3.16)
project(consumer C CXX)
find_package(Gnuradio REQUIRED COMPONENTS blocks)
find_package(gnuradio-idspolar REQUIRED)
add_executable(consumer consumer.cc)
target_link_libraries(consumer gnuradio::gnuradio-idspolar gnuradio::gnuradio-blocks)
