// From Python's objects to the kernels' structs. Every field is found by its name.
#pragma once
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <vector>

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
  return {const_cast<u8*>(array.data()), i64(array.shape(0)), i64(array.shape(1)), array.stride(0),
          array.stride(1)};
}

template <class T>
nb::bytes bytes_of(const std::vector<T>& items) {
  return nb::bytes(items.data(), items.size() * sizeof(T));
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

#define GC_READ(from, to, field) read(from.attr(#field), to.field)

inline Code code_of(nb::handle shape, nb::handle tables) {
  Code code{};
  GC_READ(shape, code, family);
  GC_READ(shape, code, k);
  GC_READ(shape, code, n);
  GC_READ(shape, code, w);
  GC_READ(shape, code, z);
  GC_READ(shape, code, c);
  GC_READ(shape, code, ell);
  GC_READ(shape, code, f);
  GC_READ(shape, code, blocks);
  GC_READ(shape, code, symbols);
  GC_READ(shape, code, span);
  GC_READ(shape, code, repeats);
  GC_READ(shape, code, pad);
  GC_READ(shape, code, guessed_blocks);
  GC_READ(shape, code, guessed_bits);
  GC_READ(tables, code, log);
  GC_READ(tables, code, exp);
  GC_READ(tables, code, generator);
  GC_READ(tables, code, steps);
  GC_READ(tables, code, powers);
  GC_READ(tables, code, to_powers);
  GC_READ(tables, code, nodes);
  GC_READ(tables, code, locators);
  GC_READ(tables, code, greedy);
  return code;
}

inline Damage damage_of(nb::handle object) {
  Damage damage{};
  GC_READ(object, damage, kind);
  GC_READ(object, damage, w);
  GC_READ(object, damage, windows);
  GC_READ(object, damage, low);
  GC_READ(object, damage, step);
  GC_READ(object, damage, choices);
  GC_READ(object, damage, deletion_below);
  GC_READ(object, damage, insertion_below);
  GC_READ(object, damage, chance);
  return damage;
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
