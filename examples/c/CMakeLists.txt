# The examples, against an installed dissipa:
#   cmake -S examples/c -B build/examples -Ddissipa_DIR="$(dissipa config --cmake-dir)"
#   cmake --build build/examples
cmake_minimum_required(VERSION 3.20)
project(dissipa_examples LANGUAGES C)

find_package(dissipa 0.1 REQUIRED)
find_package(Threads)

add_executable(acquire acquire.c)
target_link_libraries(acquire PRIVATE dissipa::dissipa_static)

add_executable(send send.c)
target_link_libraries(send PRIVATE dissipa::dissipa_static)

if(CMAKE_USE_PTHREADS_INIT)
  add_executable(monitor monitor.c)
  target_link_libraries(monitor PRIVATE dissipa::dissipa Threads::Threads m)
endif()
