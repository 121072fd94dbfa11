#include "cpu/formats/text.h"

#include <charconv>
#include <string>

#include "cpu/formats/cells.h"

namespace gc {
namespace {

constexpr u64 each_pair = 0x0001000100010001;  // of a digit and the separator after it

u64 zeros_with(char separator) { return ('0' | u8(separator) << 8) * each_pair; }

bool pack_separated(const char* text, i64 bits, char separator, u8* row) {
  constexpr u64 gather = 0x8000400020001000;  // moves bit 0 of pair i to bit 63 - i
  u64 stray = 0;
  i64 at = 0;
  for (; at + 8 < bits; at += 8) {
    u64 pairs[2];
    std::memcpy(pairs, text + 2 * at, 16);
    const u64 high = pairs[0] ^ zeros_with(separator), low = pairs[1] ^ zeros_with(separator);
    stray |= (high | low) & ~each_pair;
    row[at / 8] = u8(high * gather >> 60 << 4 | low * gather >> 60);
  }
  for (; at < bits; ++at) {
    stray |= (u8(text[2 * at] ^ '0') >> 1) | (at + 1 < bits && text[2 * at + 1] != separator);
    row[at / 8] |= u8((text[2 * at] & 1) << (7 - at % 8));
  }
  return stray == 0;
}

// This writes a separator after the last digit too.
void unpack_separated(const u8* row, i64 bits, char separator, char* text) {
  constexpr u64 scatter = 0x0008000400020001;  // moves bit 3 - i of a nibble to bit 3 of pair i
  i64 at = 0;
  for (; at + 4 <= bits; at += 4) {
    const u64 nibble = row[at / 8] >> (4 - at % 8) & 15;
    const u64 pairs = (nibble * scatter >> 3 & each_pair) + zeros_with(separator);
    std::memcpy(text + 2 * at, &pairs, 8);
  }
  for (; at < bits; ++at)
    text[2 * at] = char('0' + (row[at / 8] >> (7 - at % 8) & 1)), text[2 * at + 1] = separator;
}

void widen(TextScan& scan, i64 bytes) {
  std::vector<u8> wider(scan.lengths.size() * size_t(bytes));
  for (size_t row = 0; row < scan.lengths.size(); ++row) {
    std::copy_n(scan.packed.begin() + i64(row) * scan.row_bytes, scan.row_bytes,
                wider.begin() + i64(row) * bytes);
  }
  scan.packed.swap(wider);
  scan.row_bytes = bytes;
}

}  // namespace

TextScan scan_text(std::string_view text, char separator, i64 most_bytes) {
  TextScan scan{};
  for (size_t end; (end = text.find('\n', size_t(scan.consumed))) != text.npos;) {
    const char* line = text.data() + scan.consumed;
    i64 size = i64(end) - scan.consumed;
    size -= size > 0 && line[size - 1] == '\r';
    if (size > 0) {
      const i64 bits = separator ? (size + 1) / 2 : size, rows = i64(scan.lengths.size());
      const i64 bytes = std::max(row_bytes(bits), scan.row_bytes);
      if ((separator && size % 2 == 0) || (rows > 0 && (rows + 1) * bytes > most_bytes)) break;
      if (bytes > scan.row_bytes) widen(scan, bytes);
      scan.packed.resize(size_t((rows + 1) * bytes));
      u8* row = scan.packed.data() + rows * bytes;
      const bool is_clean = separator
                                ? pack_separated(line, bits, separator, row)
                                : pack_cells(reinterpret_cast<const u8*>(line), bits, '0', row);
      if (!is_clean) break;
      scan.lengths.push_back(int(bits));
    }
    scan.consumed = i64(end) + 1;
    ++scan.lines;
  }
  return scan;
}

i64 format_text(Rows rows, const int* lengths, const u8* status,
                const std::vector<std::string>& labels, char separator, char* out) {
  char* const start = out;
  for (i64 index = 0; index < rows.count; ++index) {
    const u8* row = rows.data + index * rows.stride;
    const int length = lengths[index];
    if (status[index] != ok || length == 0) {
      const std::string& label = labels.at(status[index]);
      out = std::copy(label.begin(), label.end(), out);
    } else if (separator) {
      unpack_separated(row, length, separator, out);
      out += 2 * i64(length) - 1;
    } else {
      unpack_cells(row, length, '0', reinterpret_cast<u8*>(out));
      out += length;
    }
    *out++ = '\n';
  }
  return out - start;
}

std::string format_table(const int* cells, i64 rows, int columns, std::string_view prefix,
                         i64 first_number, const std::vector<std::string>& labels, char separator) {
  std::string text;
  const auto append = [&](i64 number) {
    char digits[20];
    text.append(digits, std::to_chars(digits, std::end(digits), number).ptr);
  };
  for (i64 row = 0; row < rows; ++row, cells += columns) {
    text += prefix;
    if (first_number >= 0) append(first_number + row);
    (text += separator) += labels.at(size_t(cells[0]));
    for (int column = 1; column < columns; ++column) {
      text += separator;
      if (cells[column] >= 0) append(cells[column]);
    }
    text += '\n';
  }
  return text;
}

}  // namespace gc
