// Every p of a matrix of raw scores, with no ranking.
#pragma once

#include "core/input/exclusions.hpp"

namespace eorank::detail {

// An excluded candidate gets 0.
inline void predict_rows(const Call& call, bool refuses_padding, double* probs) {
  const size_t rows = call.layout.queries, n = call.layout.n;
  PreparedGroups groups;
  const bool repeats = call.layout.shared_labels && rows > 1;
  const Codes codes =
      (repeats ? groups.hold(call.labels, n) : groups.scan(call.labels, rows * n)).codes();
  std::vector<const CurveView*> curve_of;
  CurveTable curves = call.curves->table(codes, curve_of);
  curves.refuses_padding = refuses_padding;
  Exclusions exclusions;
  for (size_t j = 0; j < rows; ++j) {
    const Slice at = call.slice(j);
    if (j % (checkpoint_spacing / n + 1) == 0) checkpoint();
    exclusions.find(call, at);
    in_blocks(0, n, [&](size_t from, size_t size) {
      u32 room[block_size];
      double* const out = probs + at.probs + from;
      kernels().apply_curves(call.probs + (at.probs + from),
                             codes.read(at.labels + from, size, room), size, curves, out);
      if (exclusions.bits()) kernels().zero_marked(out, size, exclusions.bits() + from / 64, out);
      u64 seen = 0;  // of all values here, only NaN has this bit
      for (size_t i = 0; i < size; ++i) seen |= bit_cast<u64>(out[i]);
      if (seen >> 62 & 1) throw SawBadProbability{};
    });
  }
}

}  // namespace eorank::detail
