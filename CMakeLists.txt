cmake_minimum_required(VERSION 3.18...4.0)

file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(eorank VERSION ${version} LANGUAGES CXX)

option(EORANK_WERROR "Treat warnings as errors" OFF)
option(EORANK_TESTS "Build the native tests" OFF)
option(EORANK_PORTABLE16 "Add the 16-lane kernels over portable vectors, for tests" OFF)
option(EORANK_ASSERTS "Check the core's invariants, as builds with a sanitizer do" OFF)

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang" OR NOT CMAKE_SIZEOF_VOID_P EQUAL 8)
  message(FATAL_ERROR "eorank needs a 64-bit target and GCC or Clang. "
    "With Visual Studio, install its Clang tools and configure with -T ClangCL; "
    "for pip, add -C cmake.args=-TClangCL")
endif()
# clang-cl takes GCC's options behind a prefix.
set(gnu "$<$<BOOL:${MSVC}>:/clang:>")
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
    $<$<NOT:$<CONFIG:Debug>>:${gnu}-O3> ${gnu}-fno-fast-math ${gnu}-ffp-contract=off
    ${gnu}-fno-math-errno ${gnu}-fno-trapping-math
    ${gnu}-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-psabi -Werror=switch
    $<$<BOOL:${EORANK_WERROR}>:-Werror>)
    target_compile_definitions(${target} PRIVATE $<$<BOOL:${EORANK_ASSERTS}>:EORANK_ASSERTS>)
  if(MSVC)
    target_compile_definitions(${target} PRIVATE _CRT_SECURE_NO_WARNINGS NOMINMAX)
  endif()
  set_target_properties(${target} PROPERTIES
    POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
endfunction()

add_library(eorank_core STATIC
  cpp/core/api.cpp cpp/core/ranker_api.cpp
  cpp/core/kernels/isa/choice.cpp cpp/core/kernels/isa/portable.cpp)
add_library(eorank::eorank ALIAS eorank_core)
eorank_configure(eorank_core)
target_compile_features(eorank_core INTERFACE cxx_std_17)
target_include_directories(eorank_core PUBLIC ${include_directories})
set_target_properties(eorank_core PROPERTIES EXPORT_NAME eorank)
target_link_libraries(eorank_core PUBLIC Threads::Threads)

function(eorank_add_kernels name)
  set(file cpp/core/kernels/isa/${name}.cpp)
  target_sources(eorank_core PRIVATE ${file})
  if(ARGN AND WIN32 AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # There GCC spills wide vectors to a stack that it has not aligned for them.
    list(APPEND ARGN -Wa,-muse-unaligned-vector-move)
  endif()
  set_source_files_properties(${file} PROPERTIES COMPILE_OPTIONS "${ARGN}")
endfunction()

include(CheckCXXSourceCompiles)
check_cxx_source_compiles("#ifndef __x86_64__\n#error\n#endif\nint main() {}" EORANK_X86_64)
check_cxx_source_compiles("#ifndef __AARCH64EL__\n#error\n#endif\nint main() {}" EORANK_ARM64)
if(EORANK_X86_64)
  eorank_add_kernels(avx2 -mavx2 -mfma -mbmi -mbmi2)
  eorank_add_kernels(avx512 -mavx512f -mavx512vl -mavx512dq -mavx512bw -mfma -mbmi -mbmi2)
  target_compile_definitions(eorank_core PRIVATE EORANK_HAS_X86)
elseif(EORANK_ARM64)
  eorank_add_kernels(neon)
  target_compile_definitions(eorank_core PRIVATE EORANK_HAS_NEON)
endif()
if(EORANK_PORTABLE16)
  eorank_add_kernels(portable16)
  target_compile_definitions(eorank_core PRIVATE EORANK_HAS_PORTABLE16)
endif()

add_library(eorank_c SHARED cpp/c/c_interface.cpp cpp/c/c_ranker.cpp)
add_library(eorank::c ALIAS eorank_c)
eorank_configure(eorank_c)
target_include_directories(eorank_c PUBLIC ${include_directories})
target_compile_definitions(eorank_c PRIVATE EORANK_BUILDING EORANK_VERSION="${PROJECT_VERSION}")
target_link_libraries(eorank_c PRIVATE eorank_core)
set_target_properties(eorank_c PROPERTIES OUTPUT_NAME eorank EXPORT_NAME c)
if(APPLE)
  target_link_options(eorank_c PRIVATE
    "LINKER:-exported_symbols_list,${PROJECT_SOURCE_DIR}/cpp/c/exports.txt")
elseif(WIN32)
  set_target_properties(eorank_c PROPERTIES PREFIX "")
  if(MINGW)  # so that the library needs no others beside it
    target_link_options(eorank_c PRIVATE -static)
  endif()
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
  set(bindings module interpreter abort lines arguments settings request ranking serving ranker ids
    hits curves boosts auditing aggregation probe input/arrow input/bind input/candidates
    input/dlpack input/groups input/numbering input/numbers input/subsets)
  list(TRANSFORM bindings REPLACE ".+" "cpp/bindings/\\0.cpp")
  pybind11_add_module(_core NO_EXTRAS ${bindings})
  # As one unit: pybind11's headers take longer to compile than any of these files.
  set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  eorank_configure(_core)
  target_compile_definitions(_core PRIVATE EORANK_VERSION="${PROJECT_VERSION}")
  target_link_libraries(_core PRIVATE eorank_core)
  install(TARGETS _core DESTINATION .)
endif()
