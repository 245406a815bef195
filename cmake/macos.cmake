# Toolchain file for a build for Apple's arm64 on another system, by the Clang in the package
# ziglang. ZIG is that package's program. What is built cannot be run here.
set(CMAKE_SYSTEM_NAME Darwin)
set(CMAKE_SYSTEM_PROCESSOR arm64)
list(APPEND CMAKE_TRY_COMPILE_PLATFORM_VARIABLES ZIG)
set(CMAKE_C_COMPILER ${ZIG} cc -target aarch64-macos.11.0)
set(CMAKE_CXX_COMPILER ${ZIG} c++ -target aarch64-macos.11.0)
set(CMAKE_INSTALL_NAME_TOOL true CACHE FILEPATH "")
