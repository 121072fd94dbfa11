// Zeroed, cache-aligned scratch. Targets avoid standard containers, whose code the linker would
// share between instruction sets.
#pragma once
#include <cstring>
#include <new>

#include "core/types.h"

namespace gc::GC_TARGET {

template <class T>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(i64 count) { reserve(count); }
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;
  ~Buffer() { ::operator delete(data_, alignment); }

  // Growing discards the contents.
  T* reserve(i64 count) {
    if (count > count_) {
      void* grown = ::operator new(size_t(count) * sizeof(T), alignment);
      ::operator delete(data_, alignment);
      data_ = static_cast<T*>(std::memset(grown, 0, size_t(count) * sizeof(T)));
      count_ = count;
    }
    return data_;
  }

  GC_FN operator T*() const { return data_; }

 private:
  static constexpr std::align_val_t alignment{64};
  T* data_ = nullptr;
  i64 count_ = 0;
};

}  // namespace gc::GC_TARGET
