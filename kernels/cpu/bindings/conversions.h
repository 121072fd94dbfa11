// From Python's objects to the kernels' structs. Every field is found by its name.
#pragma once
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <vector>

#include "cpu/bindings/fields.h"
#include "cpu/forcing/forcing.h"
#include "cpu/runtime/staging.h"

namespace gc {

namespace nb = nanobind;

template <class T, int dimensions = 1>
using Dense = nb::ndarray<T, nb::ndim<dimensions>, nb::c_contig, nb::device::cpu>;
using InRows = nb::ndarray<const u8, nb::ndim<2>, nb::device::cpu>;
using OutRows = Dense<u8, 2>;

template <class Array>
Rows rows_of(const Array& array) {
  if (!array.is_valid()) return {};
  return {const_cast<u8*>(array.data()), i64(array.shape(0)), i64(array.shape(1)), array.stride(0),
          array.stride(1)};
}

template <class T>
nb::bytes bytes_of(const std::vector<T>& items) {
  return nb::bytes(items.data(), items.size() * sizeof(T));
}

// Hands the items to NumPy without a copy.
template <class T>
nb::ndarray<nb::numpy, T> array_of(std::vector<T>&& items) {
  auto* const held = new std::vector<T>(std::move(items));
  const nb::capsule owner(held,
                          [](void* own) noexcept { delete static_cast<std::vector<T>*>(own); });
  return nb::ndarray<nb::numpy, T>(held->data(), {held->size()}, owner);
}

template <class T>
void read(nb::handle value, T& field) {
  field = nb::cast<T>(value);
}

inline void read(nb::handle value, Family& field) { field = Family(nb::cast<int>(value)); }

// The array must outlive the pointer.
template <class T>
void read(nb::handle value, const T*& field) {
  field = static_cast<const T*>(nb::cast<nb::ndarray<nb::ro, nb::c_contig>>(value, false).data());
}

template <class Struct>
Struct struct_of(nb::handle object) {
  Struct filled{};
  for_each_field(filled, [&](const char* name, auto& field) { read(object.attr(name), field); });
  return filled;
}

inline std::vector<Outline> outlines_of(nb::handle columns, std::size_t count) {
  std::vector<Outline> outlines(count);
  const auto fill = [&](const char* name, int Outline::* field) {
    const auto column = nb::cast<Dense<const int>>(columns.attr(name));
    for (std::size_t at = 0; at < count; ++at) outlines[at].*field = column(at);
  };
  fill("first", &Outline::first), fill("last", &Outline::last), fill("window", &Outline::window);
  fill("deletions", &Outline::deletions), fill("insertions", &Outline::insertions);
  fill("flips", &Outline::flips);
  return outlines;
}

}  // namespace gc
