// Words as lines of 0s and 1s. Only clean lines are handled here; gcgpu/_formats takes the rest.
#pragma once
#include <string>
#include <string_view>
#include <vector>

#include "cpu/runtime/staging.h"

namespace gc {

struct TextScan {
  i64 consumed, lines;  // bytes and lines, blank ones included, before the first unclean line
  i64 row_bytes;
  std::vector<int> lengths;
  std::vector<u8> packed;  // rows of row_bytes
};

// A clean line ends in LF or CRLF and holds bits alone, or bits with `separator` (0 for none)
// between them. Stops early rather than let rows of unequal length take more than `most_bytes`.
TextScan scan_text(std::string_view text, char separator, i64 most_bytes);

// A row whose status is not ok is written as its label; an empty word, as labels[0].
i64 format_text(Rows rows, const int* lengths, const u8* status,
                const std::vector<std::string>& labels, char separator, char* out);

// Spells each row as the prefix, its number unless `first_number` is negative, the label of its
// first cell, and its other cells. A negative one is left empty.
std::string format_table(const int* cells, i64 rows, int columns, std::string_view prefix,
                         i64 first_number, const std::vector<std::string>& labels, char separator);

}  // namespace gc
