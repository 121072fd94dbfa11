#include "cpu/formats/text.h"

#include <array>
#include <string>

#include "cpu/formats/cells.h"

namespace gc {
namespace {

bool pack_separated(const char* text, i64 bits, char separator, u8* row) {
  int stray = 0;
  for (i64 at = 0; at < bits; ++at) {
    stray |= (u8(text[2 * at] ^ '0') >> 1) | (at + 1 < bits && text[2 * at + 1] != separator);
    row[at / 8] |= u8((text[2 * at] & 1) << (7 - at % 8));
  }
  return stray == 0;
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

constexpr std::array<u64, 256> spell_bytes() {
  std::array<u64, 256> spelled{};
  for (u64 byte = 0; byte < 256; ++byte) {
    for (int bit = 0; bit < 8; ++bit) spelled[byte] |= ('0' + (byte >> (7 - bit) & 1)) << 8 * bit;
  }
  return spelled;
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
  static constexpr std::array<u64, 256> spelled = spell_bytes();
  char* const start = out;
  for (i64 index = 0; index < rows.count; ++index) {
    const u8* row = rows.data + index * rows.stride;
    const int length = lengths[index];
    if (status[index] != ok || length == 0) {
      const std::string& label = labels.at(status[index]);
      out = std::copy(label.begin(), label.end(), out);
    } else {
      int at = 0;
      for (; !separator && at + 8 <= length; at += 8, out += 8) {
        std::memcpy(out, &spelled[row[at / 8]], 8);
      }
      for (; at < length; ++at) {
        if (separator && at > 0) *out++ = separator;
        *out++ = char('0' + (row[at / 8] >> (7 - at % 8) & 1));
      }
    }
    *out++ = '\n';
  }
  return out - start;
}

}  // namespace gc
