# The C library, shared and static, from the same objects as the Python extension.
function(add_interface name)
  add_library(${name} OBJECT ${capi})
  target_include_directories(${name} PRIVATE include)
  target_link_libraries(${name} PRIVATE dissipa_settings)
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0 DISSIPA_GLUE ON)
endfunction()
# Apart from the rest, so that a static link of the recorder alone brings in no analysis.
set_source_files_properties(capi/recorder.cpp capi/exchange.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

add_interface(dissipa_capi)
set(exported dissipa_capi)
# On Windows, an object file itself says what it exports.
if(WIN32)
  set(exported dissipa_capi_dll)
  add_interface(${exported})
  target_compile_definitions(${exported} PRIVATE DISSIPA_EXPORTS)
endif()

if(SKBUILD)
  set(bindir dissipa/lib)
  set(libdir dissipa/lib)
  set(includedir dissipa/include)
else()
  include(GNUInstallDirs)
  set(bindir ${CMAKE_INSTALL_BINDIR})
  set(libdir ${CMAKE_INSTALL_LIBDIR})
  set(includedir ${CMAKE_INSTALL_INCLUDEDIR})
endif()

add_library(dissipa SHARED $<TARGET_OBJECTS:dissipa_core> $<TARGET_OBJECTS:${exported}>)
add_library(dissipa_static STATIC $<TARGET_OBJECTS:dissipa_core> $<TARGET_OBJECTS:dissipa_capi>)
foreach(library dissipa dissipa_static)
  add_library(dissipa::${library} ALIAS ${library})
  set_target_properties(${library} PROPERTIES OUTPUT_NAME dissipa LINKER_LANGUAGE CXX)
  target_include_directories(${library} INTERFACE
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${includedir}>)
endforeach()

# What a C compiler must add to link the static library.
set(runtime ${CMAKE_CXX_IMPLICIT_LINK_LIBRARIES})
list(FILTER runtime INCLUDE REGEX "^(stdc\\+\\+|c\\+\\+|m)$")
target_link_libraries(dissipa_static INTERFACE ${runtime})

# Hidden visibility alone would still export the standard library's templates.
if(WIN32)
  # The import library takes the plain name.
  set_target_properties(dissipa_static PROPERTIES OUTPUT_NAME dissipa_static)
  set_target_properties(dissipa PROPERTIES PREFIX "")
  if(MINGW)
    # The runtimes go into the DLL. From the list of exports, MSVC's lib.exe makes an import library.
    set(exports ${CMAKE_CURRENT_BINARY_DIR}/dissipa.def)
    target_link_options(dissipa PRIVATE -static $<$<CONFIG:Release>:-s> LINKER:--output-def,${exports})
    install(FILES ${exports} DESTINATION ${libdir})
  endif()
elseif(APPLE)
  target_link_options(dissipa PRIVATE LINKER:-exported_symbols_list,${CMAKE_CURRENT_LIST_DIR}/exports.list)
else()
  set(exports ${CMAKE_CURRENT_LIST_DIR}/exports.map)
  target_link_options(dissipa PRIVATE LINKER:--version-script=${exports})
  set_target_properties(dissipa PROPERTIES LINK_DEPENDS ${exports})
endif()
# A wheel cannot hold the symbolic links of a versioned library.
if(NOT SKBUILD)
  set_target_properties(dissipa PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
endif()

install(TARGETS dissipa dissipa_static EXPORT dissipa
  RUNTIME DESTINATION ${bindir} LIBRARY DESTINATION ${libdir} ARCHIVE DESTINATION ${libdir})
install(FILES include/dissipa/dissipa.h DESTINATION ${includedir}/dissipa)
install(EXPORT dissipa NAMESPACE dissipa:: FILE dissipa-targets.cmake DESTINATION ${libdir}/cmake/dissipa)

include(CMakePackageConfigHelpers)
write_basic_package_version_file(dissipa-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${CMAKE_CURRENT_LIST_DIR}/dissipa-config.cmake
  ${CMAKE_CURRENT_BINARY_DIR}/dissipa-config-version.cmake DESTINATION ${libdir}/cmake/dissipa)

# Paths in the pkg-config file are relative to it, so the installed tree can be moved.
cmake_path(ABSOLUTE_PATH libdir BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE full_libdir)
cmake_path(ABSOLUTE_PATH includedir BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE headers)
cmake_path(RELATIVE_PATH headers BASE_DIRECTORY ${full_libdir})
list(TRANSFORM runtime PREPEND -l)
list(JOIN runtime " " runtime_flags)
configure_file(${CMAKE_CURRENT_LIST_DIR}/dissipa.pc.in dissipa.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/dissipa.pc DESTINATION ${libdir}/pkgconfig)
