# What every C++ target shares.
add_library(dissipa_settings INTERFACE)
target_include_directories(dissipa_settings INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(dissipa_settings INTERFACE Eigen3::Eigen)
target_compile_definitions(dissipa_settings INTERFACE
  EIGEN_MPL2_ONLY EIGEN_DONT_PARALLELIZE ${dissipa_definitions})
target_compile_options(dissipa_settings INTERFACE ${dissipa_cxx_flags})

# The extension comes first, so that the longest compilation starts first. It is glue, and so is
# optimized less, apart from the parser of text files.
if(SKBUILD)
  set(PYBIND11_FINDPYTHON ON)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB bindings CONFIGURE_DEPENDS bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${bindings})
  target_link_libraries(_core PRIVATE dissipa_core)
  set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0 DISSIPA_GLUE ON)
  set_source_files_properties(bindings/text.cpp PROPERTIES COMPILE_OPTIONS "${dissipa_quick_flags}")
  install(TARGETS _core LIBRARY DESTINATION dissipa COMPONENT extension)
endif()

# One folder a stage; each uses only those before it.
set(stages base kernels linalg model record behavior loop dissipativity classical robust
  polynomial constraints synthesis)
list(TRANSFORM stages APPEND /*.cpp)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} ${stages})

# Only these two files may use more than the baseline instruction set.
if(dissipa_x86_kernels)
  set_property(SOURCE kernels/avx2.cpp PROPERTY COMPILE_OPTIONS -mavx2 -mfma ${dissipa_avx_flags})
  set_property(SOURCE kernels/avx512.cpp PROPERTY COMPILE_OPTIONS -mavx512f -mfma ${dissipa_avx_flags})
  set_source_files_properties(kernels/dispatch.cpp PROPERTIES COMPILE_DEFINITIONS DISSIPA_X86_KERNELS)
else()
  list(FILTER sources EXCLUDE REGEX "kernels/avx")
endif()

# Most of the compile time goes to Eigen's templates, so the files of a stage are compiled as one.
# -DCMAKE_UNITY_BUILD=OFF gives quicker rebuilds while editing.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set(CMAKE_UNITY_BUILD ON)
endif()
foreach(source IN LISTS sources)
  cmake_path(GET source PARENT_PATH stage)
  if(source MATCHES "^linalg/(singular|orthogonal)")
    set(stage householder)
  endif()
  if(NOT stage STREQUAL kernels)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${stage})
  endif()
endforeach()

add_library(dissipa_core OBJECT ${sources})
target_link_libraries(dissipa_core PUBLIC dissipa_settings)
target_compile_options(dissipa_core PRIVATE ${dissipa_no_rtti})
set_target_properties(dissipa_core PROPERTIES UNITY_BUILD_MODE GROUP)

file(GLOB capi CONFIGURE_DEPENDS capi/*.cpp)
include(${PROJECT_SOURCE_DIR}/cmake/libraries.cmake)
