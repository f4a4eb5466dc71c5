// The fuzzer's bytes, continued by a generator when they run out.
#pragma once

#include <cstdint>
#include <cstring>
#include <random>

class Source {
 public:
  Source(const uint8_t* data, size_t size) : data_(data), size_(size), random_(size) {}

  uint64_t bytes(unsigned count) {
    if (size_ < count) return random_() >> (64 - 8 * count);
    uint64_t value = 0;
    std::memcpy(&value, data_, count);
    data_ += count;
    size_ -= count;
    return value;
  }
  size_t below(size_t limit) { return bytes(limit <= 256 ? 1 : 4) % limit; }

 private:
  const uint8_t* data_;
  size_t size_;
  std::mt19937_64 random_;
};
