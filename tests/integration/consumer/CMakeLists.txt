# A project that uses eorank: an installed one, or with EORANK_SOURCE, a source tree.
cmake_minimum_required(VERSION 3.18)
project(consumer LANGUAGES C CXX)

if(EORANK_SOURCE)
  add_subdirectory(${EORANK_SOURCE} eorank EXCLUDE_FROM_ALL)
else()
  find_package(eorank 0.1 CONFIG REQUIRED)
endif()

add_executable(from_c main.c)
set_target_properties(from_c PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
target_compile_options(from_c PRIVATE -Wall -Wextra -Wpedantic -Werror)
target_link_libraries(from_c PRIVATE eorank::c)

add_executable(from_cpp main.cpp)
target_compile_options(from_cpp PRIVATE -Wall -Wextra -Wpedantic -Werror)
target_link_libraries(from_cpp PRIVATE eorank::eorank)

find_package(Threads REQUIRED)
add_executable(ranker_from_c ranker.c)
target_compile_options(ranker_from_c PRIVATE -std=c99 -Wall -Wextra -Wpedantic -Werror)
target_link_libraries(ranker_from_c PRIVATE eorank::c Threads::Threads)

add_executable(ranker_from_cpp ranker.cpp)
target_compile_options(ranker_from_cpp PRIVATE -Wall -Wextra -Wpedantic -Werror)
target_link_libraries(ranker_from_cpp PRIVATE eorank::eorank)
