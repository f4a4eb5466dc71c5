cmake_minimum_required(VERSION 3.18...4.0)

file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(eorank VERSION ${version} LANGUAGES CXX)

option(EORANK_WERROR "Treat warnings as errors" OFF)
option(EORANK_TESTS "Build the native tests" OFF)

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang" OR MSVC OR NOT CMAKE_SIZEOF_VOID_P EQUAL 8)
  message(FATAL_ERROR "eorank needs GCC or Clang and a 64-bit target")
endif()
find_package(Threads REQUIRED)
include(GNUInstallDirs)
set(include_directories
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

# These come after the parent project's flags, so neither its -ffast-math nor an empty build type
# can change an order or slow the core down.
function(eorank_configure target)
  target_compile_features(${target} PRIVATE cxx_std_17)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/cpp)
  target_compile_options(${target} PRIVATE
    $<$<NOT:$<CONFIG:Debug>>:-O3> -fno-fast-math -ffp-contract=off -fno-math-errno
    -fno-trapping-math
    -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-psabi
    $<$<BOOL:${EORANK_WERROR}>:-Werror>)
  set_target_properties(${target} PROPERTIES
    POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
endfunction()

add_library(eorank_core STATIC cpp/core/eorank.cpp cpp/core/kernels/portable.cpp)
add_library(eorank::eorank ALIAS eorank_core)
eorank_configure(eorank_core)
target_compile_features(eorank_core INTERFACE cxx_std_17)
target_include_directories(eorank_core PUBLIC ${include_directories})
set_target_properties(eorank_core PROPERTIES EXPORT_NAME eorank)
target_link_libraries(eorank_core PUBLIC Threads::Threads)

include(CheckCXXSourceCompiles)
check_cxx_source_compiles("#ifndef __x86_64__\n#error\n#endif\nint main() {}" EORANK_X86_64)
if(EORANK_X86_64)
  target_sources(eorank_core PRIVATE cpp/core/kernels/avx2.cpp)
  target_compile_definitions(eorank_core PRIVATE EORANK_HAS_AVX2)
  set_source_files_properties(cpp/core/kernels/avx2.cpp PROPERTIES COMPILE_OPTIONS -mavx2)
endif()

add_library(eorank_c SHARED cpp/c/c_interface.cpp)
add_library(eorank::c ALIAS eorank_c)
eorank_configure(eorank_c)
target_include_directories(eorank_c PUBLIC ${include_directories})
target_compile_definitions(eorank_c PRIVATE EORANK_VERSION="${PROJECT_VERSION}")
target_link_libraries(eorank_c PRIVATE eorank_core)
set_target_properties(eorank_c PROPERTIES OUTPUT_NAME eorank EXPORT_NAME c)
if(APPLE)
  target_link_options(eorank_c PRIVATE "LINKER:-exported_symbol,_eorank_*")
else()
  target_link_options(eorank_c PRIVATE
    "LINKER:--version-script=${PROJECT_SOURCE_DIR}/cpp/c/exports.map")
endif()

set(config_directory ${CMAKE_INSTALL_LIBDIR}/cmake/eorank)
include(CMakePackageConfigHelpers)
write_basic_package_version_file(eorankConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS eorank_core eorank_c EXPORT eorankTargets)
install(EXPORT eorankTargets NAMESPACE eorank:: DESTINATION ${config_directory})
install(FILES cpp/eorankConfig.cmake ${PROJECT_BINARY_DIR}/eorankConfigVersion.cmake
  DESTINATION ${config_directory})
install(FILES cpp/include/eorank/eorank.h cpp/include/eorank/eorank.hpp
  DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/eorank)

if(EORANK_TESTS)
  add_subdirectory(tests/native)
endif()

if(SKBUILD_PROJECT_NAME STREQUAL "eorank")
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  set(bindings module abort lines ranking auditing input/arrow input/bind input/candidates
    input/dlpack input/groups input/numbering input/numbers input/options)
  list(TRANSFORM bindings REPLACE ".+" "cpp/bindings/\\0.cpp")
  pybind11_add_module(_core NO_EXTRAS ${bindings})
  # As one unit: pybind11's headers take longer to compile than any of these files.
  set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  eorank_configure(_core)
  target_compile_definitions(_core PRIVATE EORANK_VERSION="${PROJECT_VERSION}")
  target_link_libraries(_core PRIVATE eorank_core)
  install(TARGETS _core DESTINATION .)
endif()
