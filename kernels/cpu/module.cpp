// gcgpu._native. Private: its callers validate the arguments and allocate the outputs.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <stdexcept>

#include "core/tables.h"
#include "cpu/batch.h"
#include "cpu/text.h"

namespace nb = nanobind;
using namespace gc;

namespace {

template <class T, int dimensions = 1>
using Dense = nb::ndarray<T, nb::ndim<dimensions>, nb::c_contig, nb::device::cpu>;
using InRows = nb::ndarray<const u8, nb::ndim<2>, nb::device::cpu>;
using OutRows = Dense<u8, 2>;
using Numbers = std::array<int, 6>;
using Where = std::tuple<std::string, int>;  // instruction set, threads
using Unlocked = nb::call_guard<nb::gil_scoped_release>;

template <class Array>
Rows rows_of(const Array& array) {
  return {const_cast<u8*>(array.data()), i64(array.shape(0)), i64(array.shape(1)), array.stride(0),
          array.stride(1)};
}

Channel channel_of(Numbers v) { return {v[0], v[1], v[2], v[3], v[4], v[5]}; }

void check_signals() {
  const nb::gil_scoped_acquire locked;
  if (PyErr_CheckSignals() != 0) throw nb::python_error();
}

Job job_at(const Where& where) {
  for (const Target* target : usable_targets()) {
    if (std::get<0>(where) == target->name) return {*target, {std::get<1>(where), check_signals}};
  }
  throw std::invalid_argument("this CPU cannot run " + std::get<0>(where));
}

template <class T>
nb::bytes bytes_of(const std::vector<T>& items) {
  return nb::bytes(items.data(), items.size() * sizeof(T));
}

void make_plan(Plan* plan, std::array<int, 11> v, double cases, Dense<const u8> tables,
               std::array<i64, 8> offsets) {
  const Shape shape{v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7], v[8], v[9], v[10]};
  new (plan) Plan(code_from(shape, tables.data(), offsets.data()), cases);
}

}  // namespace

NB_MODULE(_native, module) {
  nb::set_leak_warnings(false);  // cached plans outlive the interpreter's clean-up
  nb::class_<Plan>(module, "Plan").def("__init__", make_plan, nb::keep_alive<1, 4>());

  module.def("instruction_sets", [] {
    std::vector<std::string> names;
    for (const Target* target : usable_targets()) names.push_back(target->name);
    return names;
  });

  module.def(
      "random",
      [](Where where, u64 seed, u64 start, int bits, OutRows out) {
        random_batch(job_at(where), {seed, start}, bits, rows_of(out));
      },
      Unlocked());

  module.def(
      "encode",
      [](Where where, Plan& plan, InRows messages, OutRows out) {
        encode_batch(job_at(where), plan, rows_of(messages), rows_of(out));
      },
      Unlocked());

  module.def(
      "transmit",
      [](Where where, Numbers channel, u64 seed, u64 start, InRows sent, Dense<const int> lengths,
         OutRows out, Dense<int> out_lengths) {
        transmit_batch(job_at(where), channel_of(channel), {seed, start}, rows_of(sent),
                       lengths.data(), rows_of(out), out_lengths.data());
      },
      Unlocked());

  module.def(
      "decode",
      [](Where where, Plan& plan, InRows received, Dense<const int> lengths, bool exact,
         OutRows out, Dense<int> out_lengths, Dense<u8> status) {
        decode_batch(job_at(where), plan, rows_of(received), lengths.data(), exact, rows_of(out),
                     out_lengths.data(), status.data());
      },
      Unlocked());

  module.def(
      "candidates",
      [](Where where, Plan& plan, InRows word, int length, bool exact, Dense<u32, 2> found) {
        return list_candidates(job_at(where), plan, rows_of(word), length, exact, found.data(),
                               int(found.shape(0)));
      },
      Unlocked());

  module.def("simulate", [](Where where, Plan& plan, Numbers channel, u64 seed, u64 start,
                            i64 count, bool exact, bool locate) {
    const Tally tally = [&] {
      const nb::gil_scoped_release unlocked;
      return simulate_batch(job_at(where), plan, channel_of(channel), {seed, start}, count, exact,
                            locate);
    }();
    return nb::make_tuple(tally.failures, tally.miscorrections, bytes_of(tally.events));
  });

  module.def("scan_text", [](nb::bytes text, size_t start, int separator, i64 most_bytes) {
    const std::string_view view = std::string_view(text.c_str(), text.size()).substr(start);
    const TextScan scan = [&] {
      const nb::gil_scoped_release unlocked;
      return scan_text(view, char(separator), most_bytes);
    }();
    return nb::make_tuple(scan.consumed, scan.lines, scan.row_bytes, bytes_of(scan.lengths),
                          bytes_of(scan.packed));
  });

  module.def(
      "format_text",
      [](Dense<const u8, 2> rows, Dense<const int> lengths, Dense<const u8> status,
         std::vector<std::string> labels, int separator, Dense<u8> out) {
        return format_text(rows_of(rows), lengths.data(), status.data(), labels, char(separator),
                           reinterpret_cast<char*>(out.data()));
      },
      Unlocked());
}
