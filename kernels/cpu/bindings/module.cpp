// gcgpu._native. Private: its callers validate the arguments and allocate the outputs.
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <cstdlib>
#include <limits>
#include <memory>
#include <stdexcept>

#include "cpu/bindings/conversions.h"
#include "cpu/bindings/unlocked.h"
#include "cpu/forcing/forcing.h"
#include "cpu/formats/cells.h"
#include "cpu/formats/compare.h"
#include "cpu/formats/corpus.h"
#include "cpu/formats/text.h"
#include "cpu/pool/flanks.h"
#include "cpu/pool/reed_solomon.h"
#include "cpu/pool/siblings.h"
#include "cpu/runtime/alignment.h"
#include "cpu/runtime/batch.h"
#include "cpu/runtime/searching.h"

using namespace gc;
using namespace nanobind::literals;

namespace {

double seconds_now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

thread_local double deadline = std::numeric_limits<double>::infinity();

[[noreturn]] void raise_timeout() {
  PyErr_SetString(PyExc_TimeoutError, "the time limit has passed");
  throw nb::python_error();
}

struct TimedOut {};

// Python's side of a Processor.
struct Choice {
  const Target* target = nullptr;
  int threads;
  std::unique_ptr<Turns> turns;

  Choice(const std::string& instruction_set, int threads, bool is_shared)
      : threads(threads), turns(is_shared ? new Turns(threads) : nullptr) {
    for (const Target* usable : usable_targets()) {
      if (instruction_set == usable->name) target = usable;
    }
    if (!target) throw std::invalid_argument("this CPU cannot run " + instruction_set);
  }

  // Calls work(processor) without the interpreter lock; Ctrl-C or the deadline stops it.
  template <class Work>
  auto run(Work work) const {
    try {
      Unlocked unlocked;
      const auto check = [&] {
        unlocked.check_signals();
        if (seconds_now() > deadline) throw TimedOut{};
      };
      return work(Processor{*target, {threads, check, turns.get()}});
    } catch (const TimedOut&) {
      raise_timeout();
    } catch (const Unlocked::Interrupted&) {
      throw nb::python_error();
    }
  }
};

void bind_coding(nb::module_& module) {
  module.def(
      "random",
      [](const Choice& choice, u64 seed, u64 start, int bits, OutRows out) {
        choice.run(
            [&](const Processor& on) { random_batch(on, {seed, start}, bits, rows_of(out)); });
      },
      "processor"_a, "seed"_a, "start"_a, "bits"_a, "out"_a.noconvert());

  module.def(
      "encode",
      [](const Choice& choice, PreparedCode& code, InRows messages, OutRows out) {
        choice.run(
            [&](const Processor& on) { encode_batch(on, code, rows_of(messages), rows_of(out)); });
      },
      "processor"_a, "code"_a, "messages"_a, "out"_a.noconvert());

  module.def(
      "transmit",
      [](const Choice& choice, nb::handle channel, u64 seed, u64 start, InRows sent,
         Dense<const int> lengths, OutRows out, Dense<int> out_lengths) {
        const Damage damage = struct_of<Damage>(channel);
        choice.run([&](const Processor& on) {
          transmit_batch(on, damage, {seed, start}, rows_of(sent), lengths.data(), rows_of(out),
                         out_lengths.data());
        });
      },
      "processor"_a, "damage"_a, "seed"_a, "start"_a, "sent"_a, "lengths"_a, "out"_a.noconvert(),
      "out_lengths"_a.noconvert());

  nb::class_<Counts>(module, "Counts")
      .def_prop_ro("by_status",
                   [](const Counts& counts) {
                     return std::vector<i64>(counts.by_status, std::end(counts.by_status));
                   })
      .def_ro("miscorrections", &Counts::miscorrections)
      .def_prop_ro("failed", [](const Counts& counts) { return bytes_of(counts.failed); })
      .def_prop_ro("miscorrected",
                   [](const Counts& counts) { return bytes_of(counts.miscorrected); });

  module.def(
      "decode",
      [](const Choice& choice, PreparedCode& code, InRows received, Dense<const int> lengths,
         bool exact, Dense<const u8, 2> sent, OutRows out, Dense<int> out_lengths,
         Dense<u8> status) {
        return choice.run([&](const Processor& on) {
          return decode_batch(on, code, rows_of(received), lengths.data(), exact, rows_of(sent),
                              {rows_of(out), out_lengths.data(), status.data()});
        });
      },
      "processor"_a, "code"_a, "received"_a, "lengths"_a, "exact"_a, "sent"_a.none(),
      "out"_a.noconvert().none(), "out_lengths"_a.noconvert().none(),
      "status"_a.noconvert().none());
  module.def(
      "copy_rows",
      [](const Choice& choice, InRows rows, OutRows out) {
        choice.run([&](const Processor& on) { copy_batch(on, rows_of(rows), rows_of(out)); });
      },
      "processor"_a, "rows"_a, "out"_a.noconvert());
  module.def(
      "list_decode",
      [](const Choice& choice, PreparedCode& code, InRows received, Dense<const int> lengths,
         bool exact) {
        Lists lists = choice.run([&](const Processor& on) {
          return list_batch(on, code, rows_of(received), lengths.data(), exact);
        });
        return nb::make_tuple(array_of(std::move(lists.counts)),
                              array_of(std::move(lists.messages)));
      },
      "processor"_a, "code"_a, "received"_a, "lengths"_a, "exact"_a);

  module.def(
      "align",
      [](const Choice& choice, InRows codewords, int n, InRows received, Dense<const int> lengths,
         int letter, Dense<int, 2> out) {
        choice.run([&](const Processor& on) {
          align_batch(on, rows_of(codewords), n, rows_of(received), lengths.data(), letter,
                      reinterpret_cast<Correction*>(out.data()));
        });
      },
      "processor"_a, "codewords"_a, "n"_a, "received"_a, "lengths"_a, "letter"_a,
      "out"_a.noconvert());

  module.def(
      "draw",
      [](const Choice& choice, PreparedCode& code, nb::handle channel, u64 seed, u64 start,
         Dense<const i64> numbers, OutRows messages, OutRows received, Dense<int> lengths) {
        const Damage damage = struct_of<Damage>(channel);
        choice.run([&](const Processor& on) {
          draw_batch(on, code, damage, {seed, start}, numbers.data(), rows_of(messages),
                     rows_of(received), lengths.data());
        });
      },
      "processor"_a, "code"_a, "damage"_a, "seed"_a, "start"_a, "numbers"_a.none(),
      "messages"_a.noconvert(), "received"_a.noconvert(), "lengths"_a.noconvert());

  module.def(
      "simulate",
      [](const Choice& choice, PreparedCode& code, nb::handle channel, i64 received_bytes, u64 seed,
         u64 start, i64 count, bool exact, bool locate) {
        const Damage damage = struct_of<Damage>(channel);
        return choice.run([&](const Processor& on) {
          return simulate_batch(on, code, damage, received_bytes, {seed, start}, count, exact,
                                locate);
        });
      },
      "processor"_a, "code"_a, "damage"_a, "received_bytes"_a, "seed"_a, "start"_a, "count"_a,
      "exact"_a, "locate"_a);
}

void bind_forcing(nb::module_& module) {
  module.def(
      "force",
      [](const Choice& choice, PreparedCode& code, nb::handle channel, int margin, u64 seed,
         u64 start, bool exact, Dense<double> out) {
        const Damage damage = struct_of<Damage>(channel);
        choice.run([&](const Processor& on) {
          force_batch(on, code, damage, margin, {seed, start}, i64(out.size()), exact, out.data());
        });
      },
      "processor"_a, "code"_a, "damage"_a, "margin"_a, "seed"_a, "start"_a, "exact"_a,
      "out"_a.noconvert());

  module.def(
      "force_outlines",
      [](const Choice& choice, PreparedCode& code, nb::handle columns, u64 seed, u64 start,
         Dense<double> out) {
        const std::vector<Outline> outlines = outlines_of(columns, out.size());
        choice.run([&](const Processor& on) {
          force_outlines(on, code, outlines.data(), {seed, start}, i64(out.size()), out.data());
        });
      },
      "processor"_a, "code"_a, "outlines"_a, "seed"_a, "start"_a, "out"_a.noconvert());
}

void bind_formats(nb::module_& module) {
  module.def(
      "pack_cells",
      [](Dense<const u8> cells, Dense<const int> lengths, u8 zero, OutRows out, i64 stride) {
        const Unlocked unlocked;
        return pack_words(cells.data(), stride, lengths.data(), zero, rows_of(out));
      },
      "cells"_a, "lengths"_a, "zero"_a, "out"_a.noconvert(), "stride"_a = -1);

  module.def(
      "unpack_cells",
      [](Dense<const u8, 2> words, Dense<const int> lengths, Dense<const u8> padding, OutRows out) {
        const Unlocked unlocked;
        unpack_words(rows_of(words), lengths.data(), padding.data(), rows_of(out));
      },
      "words"_a, "lengths"_a, "padding"_a, "out"_a.noconvert());

  module.def(
      "format_table",
      [](Dense<const int, 2> cells, std::string prefix, i64 first_number,
         std::vector<std::string> labels, int separator) {
        const std::string text =
            format_table(cells.data(), i64(cells.shape(0)), int(cells.shape(1)), prefix,
                         first_number, labels, char(separator));
        return nb::bytes(text.data(), text.size());
      },
      "cells"_a, "prefix"_a, "first_number"_a, "labels"_a, "separator"_a);

  module.def(
      "mend",
      [](const Choice& choice, Dense<const u32> log, Dense<const u16> exp, int spare,
         Dense<u16, 3> symbols, Dense<const bool, 2> is_lost, Dense<bool> is_mended) {
        const OuterCode code{
            int(log.size()) - 1,   log.data(), exp.data(),           int(symbols.shape(1)),
            int(symbols.shape(0)), spare,      int(symbols.shape(2))};
        choice.run([&](const Processor& on) {
          mend_blocks(on, code, symbols.data(), is_lost.data(), is_mended.data());
        });
      },
      "processor"_a, "log"_a, "exp"_a, "spare"_a, "symbols"_a.noconvert(), "is_lost"_a,
      "is_mended"_a.noconvert());

  module.def(
      "find_siblings",
      [](const Choice& choice, int k, int slices, int slice, int drift, Dense<const u8, 2> known,
         Dense<const int> known_lengths, Dense<const int> known_groups, Dense<const u8, 2> asking,
         Dense<const int> asking_lengths, Dense<const int> asking_groups, Dense<int, 2> out) {
        choice.run([&](const Processor& on) {
          find_siblings(on, {k, slices, slice, drift, int(out.shape(1))},
                        {rows_of(known), known_lengths.data()}, known_groups.data(),
                        {rows_of(asking), asking_lengths.data()}, asking_groups.data(), out.data());
        });
      },
      "processor"_a, "k"_a, "slices"_a, "slice"_a, "drift"_a, "known"_a, "known_lengths"_a,
      "known_groups"_a, "asking"_a, "asking_lengths"_a, "asking_groups"_a, "out"_a.noconvert());

  module.def(
      "find_flank",
      [](const Choice& choice, Dense<const u8> flank, int usual_end, Dense<const u8, 2> reads,
         Dense<const int> lengths, Dense<int, 2> out) {
        choice.run([&](const Processor& on) {
          find_flank(on, {flank.data(), int(flank.size()), usual_end},
                     {rows_of(reads), lengths.data()}, reinterpret_cast<FlankMatch*>(out.data()));
        });
      },
      "processor"_a, "flank"_a, "usual_end"_a, "reads"_a, "lengths"_a, "out"_a.noconvert());

  module.def(
      "compare",
      [](InRows one, Dense<const int> one_lengths, InRows other, Dense<const int> other_lengths,
         Dense<bool> differing) {
        const Unlocked unlocked;
        compare_words(rows_of(one), one_lengths.data(), rows_of(other), other_lengths.data(),
                      differing.data());
      },
      "one"_a, "one_lengths"_a, "other"_a, "other_lengths"_a, "differing"_a.noconvert());

  nb::class_<TextScan>(module, "TextScan")
      .def_ro("consumed", &TextScan::consumed)
      .def_ro("lines", &TextScan::lines)
      .def_ro("row_bytes", &TextScan::row_bytes)
      .def_prop_ro("lengths", [](const TextScan& scan) { return bytes_of(scan.lengths); })
      .def_prop_ro("packed", [](const TextScan& scan) { return bytes_of(scan.packed); });

  module.def(
      "scan_text",
      [](nb::bytes text, size_t start, int separator, i64 most_bytes) {
        const std::string_view view = std::string_view(text.c_str(), text.size()).substr(start);
        const Unlocked unlocked;
        return scan_text(view, char(separator), most_bytes);
      },
      "text"_a, "start"_a, "separator"_a, "most_bytes"_a);

  module.def(
      "format_text",
      [](Dense<const u8, 2> rows, Dense<const int> lengths, Dense<const u8> status,
         std::vector<std::string> labels, int separator, Dense<u8> out) {
        const Unlocked unlocked;
        return format_text(rows_of(rows), lengths.data(), status.data(), labels, char(separator),
                           reinterpret_cast<char*>(out.data()));
      },
      "rows"_a, "lengths"_a, "status"_a, "labels"_a, "separator"_a, "out"_a.noconvert());
}

CrcFunctions crc_functions_at(nb::handle addresses) {
  return {reinterpret_cast<decltype(CrcFunctions::extend)>(nb::cast<u64>(addresses[0])),
          reinterpret_cast<decltype(CrcFunctions::combine)>(nb::cast<u64>(addresses[1]))};
}

// Calls read(), and raises ChunkError(column, number) for a chunk that is unsound.
template <class Read>
auto naming_unsound_chunks(nb::handle error, Read read) {
  try {
    return read();
  } catch (const UnsoundChunk& chunk) {
    PyErr_SetObject(error.ptr(), nb::make_tuple(chunk.column, chunk.number).ptr());
    throw nb::python_error();
  }
}

void bind_corpus(nb::module_& module) {
  const nb::handle error = nb::exception<UnsoundChunk>(module, "ChunkError");

  nb::class_<Column>(module, "Column")
      .def(
          "__init__",
          [](Column* self, int descriptor, Dense<const i64> offsets, i64 height, i64 row_bytes,
             nb::handle crc) {
            new (self) Column{descriptor, offsets.data(), height, row_bytes, crc_functions_at(crc)};
          },
          "descriptor"_a, "offsets"_a.noconvert(), "height"_a, "row_bytes"_a, "crc"_a,
          nb::keep_alive<1, 3>());

  module.def(
      "read_columns",
      [error](const Choice& choice, std::vector<Column> columns, i64 first,
              std::vector<OutRows> out) {
        std::vector<Rows> rows;
        for (const OutRows& own : out) rows.push_back(rows_of(own));
        return naming_unsound_chunks(error, [&] {
          return choice.run(
              [&](const Processor& on) { return read_columns(on, columns, first, rows); });
        });
      },
      "processor"_a, "columns"_a, "first"_a, "out"_a.noconvert());

  module.def(
      "decode_columns",
      [error](const Choice& choice, std::vector<Column> columns, i64 first, PreparedCode& code,
              Dense<const int> lengths, bool exact, OutRows out, Dense<int> out_lengths,
              Dense<u8> status) {
        std::vector<u32> crcs;
        Counts counts = naming_unsound_chunks(error, [&] {
          return choice.run([&](const Processor& on) {
            return decode_columns(on, columns, {first, first + i64(lengths.size())}, code,
                                  lengths.data(), exact,
                                  {rows_of(out), out_lengths.data(), status.data()}, crcs);
          });
        });
        return nb::make_tuple(std::move(counts), crcs);
      },
      "processor"_a, "columns"_a, "first"_a, "code"_a, "lengths"_a, "exact"_a,
      "out"_a.noconvert().none(), "out_lengths"_a.noconvert().none(),
      "status"_a.noconvert().none());

  module.def(
      "sum_chunks",
      [](const Choice& choice, nb::handle crc, Dense<const u8, 2> chunks, Dense<u32> fletchers) {
        const CrcFunctions functions = crc_functions_at(crc);
        return choice.run([&](const Processor& on) {
          return sum_chunks(on, functions, rows_of(chunks), fletchers.data());
        });
      },
      "processor"_a, "crc"_a, "chunks"_a, "fletchers"_a.noconvert());
}

}  // namespace

NB_MODULE(_native, module) {
  nb::set_leak_warnings(false);  // cached codes outlive the interpreter's clean-up

  // os.environ is slow to find that a name is not set, and every call asks.
  module.def("environment", [](const char* name) {
    const char* const value = std::getenv(name);
    return nb::steal(PyUnicode_DecodeFSDefault(value ? value : ""));
  });

  module.def("set_time_limit", [](double seconds) { deadline = seconds_now() + seconds; });
  module.def("check_time_limit", [] {
    if (seconds_now() > deadline) raise_timeout();
  });
  module.def("instruction_sets", [] {
    std::vector<std::string> names;
    for (const Target* target : usable_targets()) names.push_back(target->name);
    return names;
  });

  nb::class_<Choice>(module, "Processor")
      .def(nb::init<const std::string&, int, bool>(), "instruction_set"_a, "threads"_a,
           "is_shared"_a)
      .def_ro("threads", &Choice::threads)
      .def("__enter__",
           [](const Choice& choice) {
             if (choice.turns) choice.turns->seize();
           })
      .def("__exit__", [](const Choice& choice, nb::args) {
        if (choice.turns) choice.turns->give_back();
      });

  nb::class_<PreparedCode>(module, "PreparedCode")
      .def(
          "__init__",
          [](PreparedCode* self, nb::handle shape, nb::handle tables, double cases) {
            new (self) PreparedCode({struct_of<Shape>(shape), struct_of<Tables>(tables)}, cases);
          },
          "shape"_a, "tables"_a, "cases"_a, nb::keep_alive<1, 3>());

  module.attr("commit") = GC_COMMIT, module.attr("compiler") = GC_COMPILER;
  bind_coding(module);
  bind_forcing(module);
  bind_formats(module);
  bind_corpus(module);
}
