// The paths of each stage, as types of their own: a switch that lacks one does not compile.
#pragma once

#include "core/runtime/probe.hpp"

namespace eorank::detail {

#define EORANK_PATH(name) name = static_cast<unsigned>(Path::name)
enum class Selection : unsigned {
  EORANK_PATH(rising_floors),
  EORANK_PATH(one_pass),
  EORANK_PATH(two_passes),
  EORANK_PATH(no_selection),
};

enum class Sort : unsigned { EORANK_PATH(short_sort), EORANK_PATH(long_sort) };

enum class Merge : unsigned {
  EORANK_PATH(one_list),
  EORANK_PATH(cautious),
  EORANK_PATH(rounds),
  EORANK_PATH(two_way),
  EORANK_PATH(speculative),
  EORANK_PATH(head_heap),
  EORANK_PATH(short_sweep),
  EORANK_PATH(sorted_sweep),
  EORANK_PATH(stochastic),
  EORANK_PATH(by_value),
  EORANK_PATH(targets),
};
#undef EORANK_PATH

template <class Stage>
constexpr Path path_of(Stage chosen) {
  return static_cast<Path>(chosen);
}

}  // namespace eorank::detail
