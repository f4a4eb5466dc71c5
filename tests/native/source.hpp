// The fuzzer's bytes, continued by a generator when they run out.
#pragma once

#include <cstdint>
#include <cstring>
#include <random>
#include <vector>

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

// Gives a harness so many inputs, the same on every machine.
inline void run_seeded(int count, int (*harness)(const uint8_t*, size_t)) {
  std::mt19937_64 random(0);
  for (; count > 0; --count) {
    std::vector<uint8_t> input(100 + random() % 900);
    for (uint8_t& byte : input) byte = static_cast<uint8_t>(random());
    harness(input.data(), input.size());
  }
}
