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

// An object that is made when it is first needed.
template <class T>
class Lazy {
 public:
  Lazy() = default;
  Lazy(const Lazy&) = delete;
  Lazy& operator=(const Lazy&) = delete;
  ~Lazy() { delete object_; }

  template <class Make>
  GC_FN T& get(Make make) {
    if (!object_) object_ = make();
    return *object_;
  }

 private:
  T* object_ = nullptr;
};

}  // namespace gc::GC_TARGET
