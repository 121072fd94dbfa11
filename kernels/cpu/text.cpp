#include "cpu/text.h"

#include <array>
#include <string>

namespace gc {
namespace {

constexpr u64 each_byte = 0x0101010101010101;

u64 load(const char* from) {
  u64 value;
  std::memcpy(&value, from, 8);
  return value;
}

// Packs `bits` characters and returns whether all were 0 or 1.
bool pack_plain(const char* text, i64 bits, u8* row) {
  u64 stray = 0;
  i64 at = 0;
  for (; at + 8 <= bits; at += 8) {
    const u64 digits = load(text + at) ^ '0' * each_byte;
    stray |= digits;
    row[at / 8] = u8(digits * 0x8040201008040201 >> 56);
  }
  for (; at < bits; ++at) {
    stray |= u8(text[at] ^ '0');
    row[at / 8] |= u8((text[at] & 1) << (7 - at % 8));
  }
  return (stray & ~each_byte) == 0;
}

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
      if (!(separator ? pack_separated(line, bits, separator, row) : pack_plain(line, bits, row))) {
        break;
      }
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
