// A file's bytes, in pages that all processes share.
#pragma once

#include <cerrno>
#include <cstdio>
#include <system_error>

#include "core/runtime/buffer.hpp"
#include "core/runtime/shared_array.hpp"

namespace eorank::detail {

// They start on a cache line. What cannot be mapped, such as a pipe, is read instead. Throws
// std::system_error.
inline SharedArray<char> map_file(const char* path) {
  const auto failure = [=] { return std::system_error(errno, std::generic_category(), path); };
  const auto close = [](std::FILE* open) { std::fclose(open); };
  const std::unique_ptr<std::FILE, decltype(close)> file(open_to_read(path), close);
  if (!file) throw failure();
  size_t size = 0;
  if (const void* const pages = map_pages(file.get(), size)) {
    const std::shared_ptr<const void> owner(pages, [=](const void* at) { unmap_pages(at, size); });
    return {owner, static_cast<const char*>(pages), size};
  }
  const auto bytes = std::make_shared<Buffer<char>>();
  for (size_t room = 1 << 16; !std::feof(file.get()); room *= 2) {
    bytes->extend(room, size);
    size += std::fread(bytes->data() + size, 1, room - size, file.get());
    if (std::ferror(file.get())) throw failure();
  }
  return {bytes, bytes->data(), size};
}

}  // namespace eorank::detail
