// Uninitialised scratch memory that only grows, so that a batch allocates once.
#pragma once

#include <cstdlib>
#include <memory>
#include <new>

#include "bits.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace eorank::detail {

template <class T>
class Buffer {
 public:
  // Makes room for `count` items. What the buffer held is lost if it has to grow.
  T* reserve(size_t count) {
    if (count > capacity_) {
      release();
      items_.reset(static_cast<T*>(allocate(count * sizeof(T))));
      capacity_ = count;
    }
    return data();
  }
  void release() {
    items_.reset();
    capacity_ = 0;
  }
  T* data() const { return items_.get(); }
  T& operator[](size_t i) const { return data()[i]; }

 private:
  static void* allocate(size_t bytes) {
    void* memory = std::malloc(bytes);
    if (!memory) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    // Page faults and TLB misses would otherwise cost as much as the sort. Failure is harmless.
    if (bytes >= (size_t{2} << 20)) {
      const size_t skip = -reinterpret_cast<std::uintptr_t>(memory) % 4096;
      madvise(static_cast<char*>(memory) + skip, bytes - skip, MADV_HUGEPAGE);
    }
#endif
    return memory;
  }

  struct Free {
    void operator()(T* items) const { std::free(items); }
  };
  std::unique_ptr<T, Free> items_;
  size_t capacity_ = 0;
};

}  // namespace eorank::detail
