// An array that is only read, and that keeps alive whatever holds it: a vector, or a mapped file.
#pragma once

#include <memory>
#include <vector>

#include "core/runtime/bits.hpp"

namespace eorank::detail {

template <class T>
class SharedArray {
 public:
  SharedArray() = default;
  SharedArray(std::shared_ptr<const void> owner, const T* data, size_t size)
      : owner_(std::move(owner)), data_(data), size_(size) {}
  SharedArray(std::vector<T> values) {
    const auto held = std::make_shared<const std::vector<T>>(std::move(values));
    *this = {held, held->data(), held->size()};
  }

  const T* data() const { return data_; }
  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  const T* begin() const { return data_; }
  const T* end() const { return data_ + size_; }
  const T& operator[](size_t i) const {
    EORANK_ASSERT(i < size_);
    return data_[i];
  }

 private:
  std::shared_ptr<const void> owner_;
  const T* data_ = nullptr;
  size_t size_ = 0;
};

}  // namespace eorank::detail
