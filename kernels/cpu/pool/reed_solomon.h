// The outer code of a pool of DNA: Reed-Solomon across strands. docs/pool-format.md defines it.
#pragma once
#include "cpu/runtime/batch.h"

namespace gc {

// Row j of block b is strand j * blocks + b. Each column of a block is a codeword: the sum over the
// rows of symbol * alpha^(j m) is zero, for each m below `spare`.
struct OuterCode {
  int order;  // of the field's nonzero elements, and at least `rows`
  const u32* log;
  const u16* exp;  // as in core/field.h
  int blocks, rows, spare, columns;
};

// Fills in the lost strands and corrects the wrong ones, in place. A block is sure to be mended if
// its lost rows plus twice its wrong ones are at most `spare`. Encoding is mending the spare rows.
void mend_blocks(const Processor& processor, const OuterCode& code, u16* symbols,
                 const bool* is_lost, bool* is_mended);

}  // namespace gc
