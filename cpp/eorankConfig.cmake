# find_package(eorank) gives eorank::eorank (C++, static) and eorank::c (C, shared).
include(CMakeFindDependencyMacro)
find_dependency(Threads)
include("${CMAKE_CURRENT_LIST_DIR}/eorankTargets.cmake")
