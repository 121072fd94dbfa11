// The encoder of the vector path, which serves every code.
#pragma once
#include "cpu/lanes/parities.h"
#include "cpu/runtime/target.h"
#include "cpu/words/codeword.h"

namespace gc::GC_TARGET {

class LaneEncoder {
 public:
  LaneEncoder(const Code& code, const u8* parity_maps)
      : code_(code),
        parities_(code, parity_maps),
        columns_(lead_columns(code) + bytes_for(start_of(code, code.blocks)) + 32) {}

  // Encodes up to `lanes` messages.
  void encode(Tile messages, int count, Tile codewords) {
    const Code& code = code_;
    Bytes* const columns = columns_ + lead_columns(code);
    to_columns(messages.data, messages.stride, bytes_for(code.k), columns);
    if (code.symbols > 1) clear_bits(columns, code.k, start_of(code, code.blocks));
    parities_.sum(columns, {messages.data + lanes * messages.stride, prefetch_step_});
    parities_.write_rows(nullptr);
    write_codewords(code, messages, parities_.rows(), count, codewords);
  }

 private:
  const Code code_;
  LaneParities parities_;
  const int prefetch_step_ = Prefetch::step_for(bytes_for(code_.k), parities_.steps());
  Buffer<Bytes> columns_;
};

}  // namespace gc::GC_TARGET
