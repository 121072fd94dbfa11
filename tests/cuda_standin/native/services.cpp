// What a kernel may ask of the system: printf, assert and trap.
#include <cstdio>

#include "machine.h"

namespace {

u64 read(Warp& warp, int lane, u64 address, u32 size) {
  Space space = generic;
  u64 value = 0;
  memcpy(&value, locate(warp, lane, space, address, size), size);
  return value;
}

std::string read_text(Warp& warp, int lane, u64 address) {
  std::string text;
  while (const char letter = read(warp, lane, address++, 1)) text += letter;
  return text;
}

void print(Warp& warp, const Instruction& instruction, u32 lanes) {
  FOR_LANES(lane, lanes) {
    const std::string format = read_text(warp, lane, warp.source(instruction.operand[0])[lane]);
    u64 next = warp.source(instruction.operand[1])[lane];
    const auto take = [&](u64 size) {
      const u64 aligned = (next + size - 1) & -size;
      next = aligned + size;
      return read(warp, lane, aligned, size);
    };
    for (size_t at = 0; at < format.size(); ++at) {
      const size_t last =
          format[at] == '%' ? format.find_first_of("%cdiouxXpeEfgGaAs", at + 1) : format.npos;
      if (last == format.npos) {
        putchar(format[at]);
        continue;
      }
      const std::string field = format.substr(at, last + 1 - at);
      const char type = format[at = last];
      if (type == '%')
        putchar('%');
      else if (type == 's')
        printf(field.c_str(), read_text(warp, lane, take(8)).c_str());
      else if (strchr("eEfgGaA", type))
        printf(field.c_str(), from_bits<double>(take(8)));
      else
        printf(field.c_str(), take(field.find_first_of("lzp") == field.npos ? 4 : 8));
    }
  }
  fflush(stdout);
}

[[gnu::constructor]] void define_services() {
  define("vprintf", "", print);
  define("__assertfail", "", [](Warp& warp, const Instruction& instruction, u32 lanes) {
    const int lane = std::countr_zero(lanes);
    const std::string claim = read_text(warp, lane, warp.source(instruction.operand[0])[lane]);
    throw Fault{launch_failed, lane, "failed assertion " + claim};
  });
  define("trap", "", [](Warp&, const Instruction&, u32 lanes) {
    throw Fault{launch_failed, std::countr_zero(lanes), "trap"};
  });
  define("nothing", "", [](Warp&, const Instruction&, u32) {});
}

}  // namespace
