// What many queries with the same labels share: their codes, their curves, and their runs.
#pragma once

#include <optional>

#include "core/input/runs.hpp"

namespace eorank::detail {

class Catalogue {
 public:
  // It keeps pointers to the labels and to the curves, which may be null.
  Catalogue(Labels labels, size_t n, const GroupCurves* curves) : size_(n) {
    groups_.hold(labels, n);
    groups_.prepare_for_many(n);
    if (curves) table_ = curves->table(groups_.codes(), curve_of_);
  }
  Catalogue(const Catalogue&) = delete;

  void prepare_runs() {
    if (!runs_.emplace().prepare(groups_.codes(), size_, table_)) return runs_.reset();
    runs_->release_scratch();
  }

  size_t size() const { return size_; }
  // Whether most chunks hold only one group, by a sample.
  bool is_contiguous() const {
    const u32* const codes = groups_.codes().held;
    size_t alike = 0;
    for (size_t i = 0; size_ >= 16 * chunk_size && i < 16; ++i) {
      const u32* const chunk = codes + i * (size_ / 16);
      alike += std::equal(chunk + 1, chunk + chunk_size, chunk);
    }
    return alike >= 10;
  }
  const PreparedGroups& groups() const { return groups_; }
  const CurveTable& curves() const { return table_; }
  const Runs* runs() const { return runs_ ? &*runs_ : nullptr; }

 private:
  size_t size_;
  PreparedGroups groups_;
  std::vector<const CurveView*> curve_of_;
  CurveTable table_{};
  std::optional<Runs> runs_;
};

}  // namespace eorank::detail
