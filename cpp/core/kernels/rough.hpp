// The score pass over raw scores, in single precision. select/score_pass.hpp says what it is
// for, and input/rough_curves.hpp bounds its error by the operations here.
#pragma once

#include "core/kernels/rough_curves.hpp"

namespace eorank::detail {
namespace {

constexpr size_t run_step = Run::step, vectors_in_step = run_step / width;

// The natural logarithm of a normal float. The series stops where its terms fall below 2^-24.
EORANK_INLINE Floats rough_logarithm(Floats x) {
  constexpr i32 root_half = 0x3f3504f3;
  const Ints bits = Ints(Unsigneds(x) - root_half);
  const Floats m = Floats((bits & 0x7fffff) + root_half), s = (m - 1) / (m + 1), z = s * s;
  return EORANK_CONVERT(bits >> 23, Floats) * 0.69314718f +
         s * ((2 + 2.0f / 3 * z) + (2.0f / 5 + 2.0f / 7 * z) * (z * z));
}

// f(score), taken in the scores' own precision, as floats.
template <class F>
EORANK_INLINE Floats mapped(const float* scores, F f) {
  return f(load_floats(scores));
}
template <class F>
EORANK_INLINE Floats mapped(const double* scores, F f) {
  return as_floats(f(load_doubles(scores)), f(load_doubles(scores + width / 2)));
}

template <bool log_odds, bool hides, class Real>
bool write_keys(const Real* scores, size_t n, const RoughScale& scale, const u64* hidden,
                float* keys) {
  const auto pivot = static_cast<Real>(scale.pivot), low = static_cast<Real>(scale.margins[0]),
             high = static_cast<Real>(scale.margins[1]);
  const auto key_of = [=](const Real* at) EORANK_INLINE_LAMBDA {
    if (!log_odds) return mapped(at, [=](auto s) { return s - pivot; });
    const Floats above = mapped(at, [=](auto s) { return s >= 0 ? s + low : s - s; });
    const Floats below = mapped(at, [=](auto s) { return s <= 1 ? 1 - s + high : s - s; });
    const Ints normal = Ints(above >= 0x1p-120f) & Ints(below >= 0x1p-120f);
    return Floats(Ints(rough_logarithm(above / below)) | ~normal);
  };
  const Unsigneds lane_bits = (Unsigneds{} + 1) << Unsigneds(lane_numbers());
  Ints largest = {};
  const auto write = [&](const Real* at, float* out, Unsigneds marks) EORANK_INLINE_LAMBDA {
    const Ints key = Ints(key_of(at)), shown = hides ? Ints(marks == 0) : ~Ints{};
    largest = greater<Ints>(largest, key & 0x7fffffff & shown);
    EORANK_AT(Ints, *out) = key | ~shown;
  };
  const auto marks_at = [=](size_t i) {
    return Unsigneds{} + (hides ? static_cast<u32>(hidden[i / 64] >> i % 64) : 0);
  };
  size_t i = 0;
  for (; i + 32 <= n; i += 32) {
    const Unsigneds marks = marks_at(i);
    EORANK_EACH (row, 32 / width) {
      write(scores + i + row * width, keys + i + row * width, marks & lane_bits << row * width);
    }
  }
  for (; i < n; i += width) {
    Real last[width];
    EORANK_EACH (lane, width) last[lane] = i + lane < n ? scores[i + lane] : Real{0.5};
    write(last, keys + i, marks_at(i) & lane_bits);
  }
  return !at_least(Floats(largest < bit_cast<i32>(RoughScale::largest_key)), Floats{});
}

bool rough_keys(Probs scores, size_t n, const RoughScale& scale, const u64* hidden, float* keys) {
  return with_reals(scores, [&](const auto* given) {
    using Real = std::decay_t<decltype(*given)>;
    return (scale.log_odds ? hidden ? write_keys<true, true, Real> : write_keys<true, false, Real>
            : hidden       ? write_keys<false, true, Real>
                           : write_keys<false, false, Real>)(given, n, scale, hidden, keys);
  });
}

template <class Value, bool isotonic = false>
EORANK_INLINE u32* add_run(const float* keys, const Run run, const RoughCurve& curve,
                           const RoughTables& tables, const char*& ahead, u32* steep) {
  const std::uint16_t* const members = tables.members + run.begin;
  float* const values = tables.values + run.begin;
  const Value value_of(curve);
  const Floats last_cell = all_of(curve.last_cell);
  Floats sum[vectors_in_step] = {}, peak[vectors_in_step];
  EORANK_EACH (part, vectors_in_step) peak[part] = all_of(no_value);
  u32 cells[Run::longest];
  for (size_t i = 0; i < run.size; i += run_step) {
    fetch_soon(ahead, 0);
    ahead += tables.bytes_in_step;
    EORANK_EACH (part, vectors_in_step) {
      const size_t at = i + part * width;
      const Floats value = value_of(gather(keys, members + at));
      EORANK_AT(Floats, values[at]) = value;
      peak[part] = higher_or(value, peak[part]);
      if (!isotonic) continue;
      // Cell 0 holds the 0 of a candidate that is hidden.
      const Floats cell = higher_or(lower_or(last_cell, higher_or(all_of(1), value)), Floats{});
      EORANK_AT(Ints, cells[at]) = EORANK_CONVERT(cell, Ints);
    }
  }
  // In a loop of its own: after the loads above, its chain is too long for steps to overlap.
  EORANK_UNROLLED_BY_4
  for (size_t i = 0; i < (isotonic ? 0 : run.size); i += run_step) {
    EORANK_EACH (part, vectors_in_step)
      sum[part] += rough_logistic(load_floats(values + i + part * width));
  }
  for (size_t first = 0; isotonic && first < run.size; first += 64) {
    u64 marks = 0;
    for (size_t i = first; i < lesser<size_t>(first + 64, run.size); i += run_step) {
      EORANK_EACH (part, vectors_in_step) {
        const Floats p = gather(curve.cells, cells + i + part * width);
        sum[part] += higher_or(p, Floats{});
        marks |= u64{at_least(all_of(-0x1p-120f), p)} << (i - first + part * width);
      }
    }
    for (; marks; marks &= marks - 1) *steep++ = run.first + members[first + trailing_zeros(marks)];
  }
  RoughGroup& group = tables.groups[run.code];
  EORANK_EACH (part, vectors_in_step) {
    EORANK_AT(Doubles, group.sums[part * width / 2]) += halves_summed(sum[part]);
    EORANK_AT(Floats, tables.peaks[run.number * run_step + part * width]) = peak[part];
    Floats& top = EORANK_AT(Floats, group.peaks[part * width]);
    top = higher_or(peak[part], top);
  }
  return steep;
}

size_t add_runs(const float* keys, const Run* runs, size_t count, const RoughTables& given,
                const void* next, u32* steep) {
  const RoughTables tables = given;
  const char* ahead = static_cast<const char*>(next);
  u32* end = steep;
  for (const Run* run = runs; run != runs + count; ++run) {
    const RoughCurve& curve = tables.curves[run->code];
    end = curve.kind == RoughCurve::isotonic
              ? add_run<LineValue, true>(keys, *run, curve, tables, ahead, end)
          : curve.kind == RoughCurve::spline
              ? add_run<SplineValue>(keys, *run, curve, tables, ahead, end)
              : add_run<LineValue>(keys, *run, curve, tables, ahead, end);
  }
  return static_cast<size_t>(end - steep);
}

void fold_values(const float* values, size_t count, size_t folded, u32* out) {
  for (size_t first = 0; first < folded; first += width) {
    Floats best = all_of(no_value);
    for (size_t at = first; at < count; at += folded)
      best = higher_or(load_floats(values + at), best);
    EORANK_AT(Ints, out[first]) = Ints(best) ^ (Ints(best) >> 31 | INT32_MIN);
  }
}

size_t find_reached(const Run* runs, size_t count, float least, const RoughTables& tables, u32* out,
                    size_t room) {
  const Floats floor = all_of(least);
  const auto reached = [=](const float* at) EORANK_INLINE_LAMBDA {
    u64 marks = 0;
    EORANK_EACH (part, vectors_in_step) {
      marks |= at_least(load_floats(at + part * width), floor) << part * width;
    }
    return marks;
  };
  size_t size = 0;
  for (const Run* run = runs; run != runs + count && size <= room; ++run) {
    if (!reached(tables.peaks + run->number * run_step)) continue;
    for (size_t first = run->begin, end = first + run->size; first < end; first += 64) {
      u64 marks = 0;
      EORANK_EACH (i, 64 / run_step)
        marks |= reached(tables.values + first + i * run_step) << i * run_step;
      marks &= ~u64{0} >> (64 - lesser<size_t>(64, end - first));
      for (; marks; marks &= marks - 1) {
        out[size++] = run->first + tables.members[first + trailing_zeros(marks)];
      }
    }
  }
  return size;
}

}  // namespace
}  // namespace eorank::detail
