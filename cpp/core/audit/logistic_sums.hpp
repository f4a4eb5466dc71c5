// What one Newton step of a logistic regression needs of its rows, under one straight line.
#pragma once

#include "core/input/groups.hpp"

namespace eorank::detail {

class LogisticSums {
 public:
  // The loss; the gradient by 1 and by z; the Hessian by 1, z and z^2.
  static constexpr size_t count = 6;

  LogisticSums(double intercept, double slope) : intercept_(intercept), slope_(slope) {}

  void add(const double* z, const double* targets, const double* weights, size_t n,
           double* out) const {
    // The logistic function of minus the odds' size is the lesser of p and 1 - p.
    static constexpr CurveView logistic{0, 1, -1, 0};
    static constexpr u32 codes[block_size] = {};
    const CurveView* const curve = &logistic;
    in_blocks(0, n, [&](size_t from, size_t size) {
      double odds[block_size], sizes[block_size], lesser[block_size], logs[block_size];
      for (size_t i = 0; i < size; ++i)
        sizes[i] = std::abs(odds[i] = intercept_ + slope_ * z[from + i]);
      kernels().apply_curves(sizes, codes, size, {&curve, nullptr, true, false, false}, lesser);
      // With these margins, the log-odds of x are log(1 + x) - log(1 - x).
      // For x = q / (2 - q), that is -log(1 - q).
      constexpr double margins[] = {1, 0};
      for (size_t i = 0; i < size; ++i) sizes[i] = lesser[i] / (2 - lesser[i]);
      kernels().curve_inputs(sizes, size, {nullptr, margins, false, false, false}, logs);
      double sums[count] = {};
      for (size_t i = 0; i < size; ++i) {
        const double at = z[from + i], target = targets[from + i], weight = weights[from + i];
        const double rises = odds[i] > 0, p = rises + (1 - 2 * rises) * lesser[i];
        const double excess = weight * (p - target), spread = weight * lesser[i] * (1 - lesser[i]);
        sums[0] += weight * (logs[i] + (rises - target) * odds[i]);
        sums[1] += excess;
        sums[2] += excess * at;
        sums[3] += spread;
        sums[4] += spread * at;
        sums[5] += spread * at * at;
      }
      for (size_t i = 0; i < count; ++i) out[i] += sums[i];
    });
  }

 private:
  double intercept_, slope_;
};

}  // namespace eorank::detail
