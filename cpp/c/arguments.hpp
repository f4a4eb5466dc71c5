// Checks what C's types cannot, and turns exceptions into statuses.
#pragma once

#include <algorithm>
#include <cstdio>
#include <cstring>
#include <exception>
#include <new>
#include <string>
#include <system_error>
#include <vector>

#include "eorank/eorank.h"
#include "eorank/eorank.hpp"

namespace eorank_c {

[[noreturn]] inline void refuse(const char* name, int64_t value, const char* rule) {
  throw std::invalid_argument(name + (" is " + std::to_string(value)) + ", but must be " + rule);
}

inline size_t count(const char* name, int64_t value) {
  if (value < 0) refuse(name, value, "0 or more");
  return static_cast<size_t>(value);
}

inline void check_buffer(const char* name, const void* data, size_t items, size_t item_size) {
  if (items == 0) return;
  if (!data) throw std::invalid_argument(std::string(name) + " is NULL");
  if (reinterpret_cast<uintptr_t>(data) % item_size) {
    throw std::invalid_argument(std::string(name) + " is not aligned for its type");
  }
}

inline eorank::Probs view_probs(const void* data, int64_t type, size_t n,
                                const char* name = "probs", const char* type_name = "prob_type") {
  if (type != EORANK_FLOAT64 && type != EORANK_FLOAT32) refuse(type_name, type, "a float type");
  check_buffer(name, data, n, type == EORANK_FLOAT32 ? 4 : 8);
  if (type == EORANK_FLOAT32) return static_cast<const float*>(data);
  return static_cast<const double*>(data);
}

inline eorank::Labels view_labels(const void* data, int64_t type, size_t n) {
  if (type < EORANK_INT8 || type > EORANK_UINT64) refuse("group_type", type, "an integer type");
  const unsigned width = 1u << (type - EORANK_INT8) % 4;
  check_buffer("groups", data, n, width);
  return {data, width, type < EORANK_UINT8};
}

inline eorank::Subset view_subset(const std::string& name, const eorank_subset& given) {
  const size_t size = count((name + ".count").c_str(), given.count);
  check_buffer((name + ".indices").c_str(), given.indices, size, sizeof(int64_t));
  check_buffer((name + ".offsets").c_str(), given.offsets, given.offsets != nullptr,
               sizeof(int64_t));
  return {given.indices, size, given.offsets};
}

inline std::vector<eorank::Curve> read_curves(const eorank_options& given) {
  const size_t size = count("options.curves_count", given.curves_count);
  check_buffer("options.curves", given.curves, size, alignof(eorank_curve));
  check_buffer("options.margins", given.margins, given.margins != nullptr, sizeof(double));
  if (size == 0 && (given.curves || given.margins))
    refuse("options.curves_count", 0, "1 or more, unless curves and margins are NULL");
  std::vector<eorank::Curve> curves;
  for (size_t i = 0; i < size; ++i) {
    const eorank_curve curve = given.curves[i];
    if (curve.kind < EORANK_PLATT || curve.kind > EORANK_SPLINE)
      refuse("a curve's kind", curve.kind, "EORANK_PLATT, EORANK_ISOTONIC or EORANK_SPLINE");
    const bool platt = curve.kind == EORANK_PLATT;
    const size_t knots = platt ? 0 : count("a curve's knots", curve.knots);
    check_buffer("a curve's x", curve.x, knots, sizeof(double));
    check_buffer("a curve's y", curve.y, knots, sizeof(double));
    curves.push_back({static_cast<eorank::Curve::Kind>(curve.kind), curve.centre, curve.scale,
                      curve.slope, curve.intercept, curve.x, curve.y, knots});
  }
  return curves;
}

// Options, and the curves that they point to.
struct HeldOptions : eorank::Options {
  std::vector<eorank::Curve> held_curves;
};

inline HeldOptions read_options(const eorank_options* passed, int64_t k) {
  HeldOptions options;
  options.k = count("k", k);
  if (!passed) return options;
  // Of ABI versions 1 and 2.
  constexpr int64_t first_size = offsetof(eorank_options, seeds),
                    second_size = offsetof(eorank_options, curves);
  const int64_t size = passed->size;
  if (size != sizeof(eorank_options) && size != first_size && size != second_size) {
    refuse("options.size", size, "sizeof(eorank_options), from a header no newer than the library");
  }
  eorank_options given{};  // fields that the caller's header lacks stay zero
  std::memcpy(&given, passed, static_cast<size_t>(size));

  if (given.method < EORANK_GREEDY || given.method > EORANK_STOCHASTIC) {
    refuse("options.method", given.method, "EORANK_GREEDY, EORANK_PAIRWISE or EORANK_STOCHASTIC");
  }
  constexpr eorank::Method methods[] = {eorank::Method::greedy, eorank::Method::pairwise,
                                        eorank::Method::stochastic};
  options.method = methods[given.method];
  options.threads =
      static_cast<unsigned>(std::min<size_t>(count("options.threads", given.threads), INT32_MAX));
  if (given.shuffle) options.seed = given.seed;
  options.totals = {given.totals, count("options.totals_count", given.totals_count),
                    count("options.totals_stride", given.totals_stride)};
  check_buffer("options.totals", given.totals, options.totals.count, sizeof(double));
  options.seeds = given.seeds;
  check_buffer("options.seeds", given.seeds, given.seeds != nullptr, sizeof(uint64_t));
  options.exclude = view_subset("exclude", given.exclude);
  options.exclude_mask = {given.exclude_mask, given.shared_mask != 0};
  options.shown = view_subset("shown", given.shown);
  check_buffer("options.strength", given.strength, given.strength != nullptr, sizeof(double));
  if (given.strength) options.strength = *given.strength;
  options.boosts = {given.boosts, count("options.boosts_count", given.boosts_count)};
  check_buffer("options.boosts", given.boosts, options.boosts.count, sizeof(double));
  options.held_curves = read_curves(given);
  if (given.curves)
    options.curves = {options.held_curves.data(), options.held_curves.size(), given.margins};
  return options;
}

template <class Call>
int32_t guarded(char* message, size_t message_size, Call call) noexcept {
  const auto report = [=](int32_t status, const char* text) {
    if (message) {
      std::snprintf(message, message_size, "%s", text ? text : eorank_status_message(status));
    }
    return status;
  };
  try {
    call();
    return report(EORANK_OK, "");
  } catch (const eorank::InvalidProbability& error) {
    return report(EORANK_INVALID_PROBABILITY, error.what());
  } catch (const eorank::InvalidScore& error) {
    return report(EORANK_INVALID_SCORE, error.what());
  } catch (const eorank::InvalidTotal& error) {
    return report(EORANK_INVALID_TOTAL, error.what());
  } catch (const std::invalid_argument& error) {
    return report(EORANK_INVALID_ARGUMENT, error.what());
  } catch (const std::system_error& error) {
    return report(EORANK_UNREADABLE_FILE, error.what());
  } catch (const std::bad_alloc&) {
    return report(EORANK_OUT_OF_MEMORY, nullptr);
  } catch (const std::exception& error) {
    return report(EORANK_INTERNAL_ERROR, error.what());
  } catch (...) {
    return report(EORANK_INTERNAL_ERROR, nullptr);
  }
}

}  // namespace eorank_c
