// Uninitialised scratch memory that only grows, so that a batch allocates once.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <new>
#include <utility>

#include "core/runtime/bits.hpp"

namespace eorank::detail {

template <class T>
class Buffer {
 public:
  // Makes room for `count` items. What the buffer held is lost if it has to grow.
  T* reserve(size_t count) {
    if (count > capacity_) allocate(count);
    return items_;
  }
  // The same, and keeps the first `kept`.
  void extend(size_t count, size_t kept) {
    const Buffer old = std::exchange(*this, {});
    std::copy_n(old.data(), kept, reserve(count));
  }
  void release() { *this = {}; }
  T* data() const { return items_; }
  T& operator[](size_t i) const {
    EORANK_ASSERT(i < capacity_);
    return items_[i];
  }

 private:
  static constexpr size_t huge_page = size_t{2} << 20;

  // On small pages, faults and TLB misses cost a fifth of a ranking.
  void allocate(size_t count) {
    release();
    const size_t bytes = count * sizeof(T);
    const bool huge = bytes >= huge_page;
    // A vector that lies across two cache lines costs two loads.
    const size_t alignment = huge ? huge_page : bytes >= 256 ? 64 : 1;
    memory_.reset(static_cast<char*>(std::malloc(bytes + alignment - 1)));
    if (!memory_) throw std::bad_alloc();
    void* const start =
        memory_.get() + (-reinterpret_cast<std::uintptr_t>(memory_.get()) & (alignment - 1));
    if (huge) ask_for_huge_pages(start, bytes / huge_page * huge_page);
    items_ = static_cast<T*>(start);
    capacity_ = count;
  }

  struct Free {
    void operator()(char* memory) const { std::free(memory); }
  };
  std::unique_ptr<char, Free> memory_;
  T* items_ = nullptr;
  size_t capacity_ = 0;
};

// A buffer that holds so many items in itself. A single short ranking would otherwise spend a tenth
// of its time on allocating its many small tables.
template <class T, size_t inline_size>
class SmallBuffer {
 public:
  SmallBuffer() {}
  T* reserve(size_t count) { return count > inline_size ? more_.reserve(count) : data(); }
  T* data() const { return more_.data() ? more_.data() : inline_; }
  T& operator[](size_t i) const { return data()[i]; }

 private:
  alignas(64) mutable T inline_[inline_size];
  Buffer<T> more_;
};

}  // namespace eorank::detail
