cmake_minimum_required(VERSION 3.20)
project(dissipa VERSION 0.1.0 LANGUAGES C CXX)

option(DISSIPA_WERROR "Treat compiler warnings as errors" OFF)
option(DISSIPA_BUILD_TESTS "Build the C tests and examples" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

find_program(DISSIPA_CCACHE ccache)
if(DISSIPA_CCACHE AND NOT DEFINED CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${DISSIPA_CCACHE})
endif()

# The cmeel-eigen wheel keeps Eigen under cmeel.prefix in site-packages.
set(eigen_hints ${CMAKE_PREFIX_PATH})
list(TRANSFORM eigen_hints APPEND /cmeel.prefix)
find_package(Eigen3 REQUIRED NO_MODULE HINTS ${eigen_hints})
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "dissipa needs Eigen 3.4 or later; found ${Eigen3_VERSION}")
endif()

add_subdirectory(csrc)
if(DISSIPA_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests/c)
endif()
