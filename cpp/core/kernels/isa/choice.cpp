// Chooses among the instruction sets that were built in.
#include <cstdlib>
#include <stdexcept>
#include <string>
#include <vector>

#include "core/kernels/kernels.hpp"

namespace eorank::detail {
namespace {

// The sets that this processor can run, best first.
std::vector<const Kernels*> usable_sets() {
  std::vector<const Kernels*> sets;
#if defined(EORANK_HAS_X86)
  const X86Features features = x86_features();
  if (features.avx512) sets.push_back(&avx512_kernels());
  if (features.avx2) sets.push_back(&avx2_kernels);
#elif defined(EORANK_HAS_NEON)
  sets.push_back(&neon_kernels);
#endif
  sets.push_back(&portable_kernels);
#if defined(EORANK_HAS_PORTABLE16)
  sets.push_back(&portable16_kernels());
#endif
  return sets;
}

std::string setting(const char* name) {
  const char* const value = std::getenv(name);
  return value ? value : "";
}

}  // namespace

const Kernels& choose_kernels() {
  const std::string portable = setting("EORANK_PORTABLE"), wanted = setting("EORANK_KERNELS");
  if (!portable.empty() && portable != "0") return portable_kernels;
  std::string names;
  for (const Kernels* set : usable_sets()) {
    if (wanted.empty() || wanted == set->name) return *set;
    names += std::string(names.empty() ? "" : ", ") + set->name;
  }
  throw std::invalid_argument("EORANK_KERNELS is \"" + wanted +
                              "\", but must be unset or a set that this processor runs: " + names);
}

}  // namespace eorank::detail
