// Finds where a primer or an adapter ends in each read.
#pragma once
#include "cpu/pool/bases.h"

namespace gc {

struct Flank {
  const u8* bases;  // one to a byte
  int length;       // up to 32
  int usual_end;    // in bases; near it, a poorer match is believed
};

struct FlankMatch {
  int end, score;  // both are 0 if the flank is not there
};

// A read may start inside the flank.
void find_flank(const Processor& processor, Flank flank, Reads reads, FlankMatch* out);

}  // namespace gc
