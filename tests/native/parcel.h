// Named arrays on the standard streams. Each has an allocation of exactly its size, so that
// AddressSanitizer sees any step past it.
#pragma once
#include <cstdio>
#include <cstring>
#include <map>
#include <string>
#include <vector>

#include "cpu/bindings/fields.h"
#include "cpu/runtime/staging.h"

namespace gc {

class Parcel {
 public:
  // Each entry is a line with its name and size, then its bytes.
  Parcel() {
    char name[64];
    for (size_t size; std::scanf("%63s %zu", name, &size) == 2 && std::getchar() == '\n';) {
      std::vector<u8>& data = entries_[name] = std::vector<u8>(size);
      if (size && std::fread(data.data(), 1, size, stdin) != size) break;
    }
  }

  i64 size(const std::string& name) const { return i64(entries_.at(name).size()); }

  template <class T = u8>
  T* array(const std::string& name) {
    return reinterpret_cast<T*>(entries_.at(name).data());
  }

  i64 number(const std::string& name) { return *array<i64>(name); }

  Rows rows(const std::string& name, i64 count) {
    return {array(name), count, size(name) / count, size(name) / count, 1};
  }

  template <class Struct>
  Struct get(const std::string& prefix) {
    Struct filled{};
    for_each_field(filled, [&](const char* name, auto& field) { read(prefix + name, field); });
    return filled;
  }

 private:
  template <class T>
  void read(const std::string& name, T& field) {
    field = T(number(name));
  }

  template <class T>
  void read(const std::string& name, const T*& field) {
    field = array<T>(name);
  }

  std::map<std::string, std::vector<u8>> entries_;
};

template <class T>
void send(const char* name, const std::vector<T>& items) {
  std::printf("%s %zu\n", name, items.size() * sizeof(T));
  if (!items.empty()) std::fwrite(items.data(), sizeof(T), items.size(), stdout);
}

// Room for output, filled with ones so that what is left unwritten shows.
struct Batch {
  Batch(i64 count, i64 bytes) : data(size_t(count * bytes), 0xff), lengths(size_t(count), -1) {}

  Rows rows() {
    const i64 count = i64(lengths.size()), bytes = i64(data.size()) / count;
    return {data.data(), count, bytes, bytes, 1};
  }

  std::vector<u8> data;
  std::vector<int> lengths;
};

}  // namespace gc
