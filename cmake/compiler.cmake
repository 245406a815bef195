# The flags of each compiler. Contraction and fast math would break the compensated sums.
option(DISSIPA_STANDARD_CPP "Use none of the compiler's extensions, as under MSVC" OFF)

if(MSVC)
  set(dissipa_c_flags /W3 /utf-8 $<$<BOOL:${DISSIPA_WERROR}>:/WX>)
  # The warnings that are switched off are for narrowing, which GCC's -Wextra leaves alone too.
  set(dissipa_cxx_flags ${dissipa_c_flags} /wd4244 /wd4267 /permissive- /bigobj /EHsc /fp:precise
    $<$<CXX_COMPILER_ID:Clang>:/clang:-ffp-contract=off>)
  set(dissipa_no_rtti /GR-)
  set(dissipa_math_library "")
else()
  set(warnings -Wall -Wextra $<$<BOOL:${DISSIPA_WERROR}>:-Werror>)
  set(dissipa_c_flags ${warnings} -Wpedantic)
  set(dissipa_cxx_flags ${warnings} -Wshadow -ffp-contract=off
    $<$<BOOL:${DISSIPA_STANDARD_CPP}>:-Wpedantic>
    $<$<CONFIG:Release>:-O$<IF:$<BOOL:$<TARGET_PROPERTY:DISSIPA_GLUE>>,1,2>>)
  set(dissipa_quick_flags $<$<CONFIG:Release>:-O2>)
  set(dissipa_no_rtti -fno-rtti)
  set(dissipa_math_library m)
endif()
set(dissipa_definitions $<$<BOOL:${DISSIPA_STANDARD_CPP}>:DISSIPA_STANDARD_CPP>)

# The AVX kernels need GNU vector types, and a build for x86-64 alone.
set(target ${CMAKE_SYSTEM_PROCESSOR})
if(APPLE AND CMAKE_OSX_ARCHITECTURES)
  set(target "${CMAKE_OSX_ARCHITECTURES}")
endif()
set(dissipa_x86_kernels OFF)
if(target MATCHES "^(x86_64|AMD64|amd64)$" AND CMAKE_SIZEOF_VOID_P EQUAL 8
    AND NOT MSVC AND NOT DISSIPA_STANDARD_CPP)
  set(dissipa_x86_kernels ON)
endif()

if(MINGW)
  # Microsoft's old printf lacks %td and %zu.
  list(APPEND dissipa_definitions __USE_MINGW_ANSI_STDIO=1)
  list(APPEND dissipa_cxx_flags -Wa,-mbig-obj)
  # GCC aligns Windows' stack to 16 bytes only, yet spills AVX registers as if it did more.
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND dissipa_x86_kernels)
    include(CheckCXXCompilerFlag)
    set(dissipa_avx_flags -Wa,-muse-unaligned-vector-move)
    check_cxx_compiler_flag(${dissipa_avx_flags} DISSIPA_UNALIGNED_MOVES)
    set(dissipa_x86_kernels ${DISSIPA_UNALIGNED_MOVES})
  endif()
endif()
