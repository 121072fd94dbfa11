// Whole batches: the jobs that the Python module exposes. Arguments are already validated.
#pragma once
#include "cpu/runtime/processor.h"

namespace gc {

struct Counts {
  i64 by_status[4] = {}, miscorrections = 0;
  std::vector<i64> failed, miscorrected;  // rows, which are listed only on request and in no order

  Counts& operator+=(const Counts& other);
};

// Where a batch's messages go. If they are only to be counted, all three are null.
struct Outputs {
  Rows messages;
  int* lengths;
  u8* status;
};

void copy_batch(const Processor& processor, Rows rows, Rows out);

void random_batch(const Processor& processor, SeededWords stream, int bits, Rows out);
void encode_batch(const Processor& processor, PreparedCode& prepared, Rows messages,
                  Rows codewords);
void transmit_batch(const Processor& processor, const Damage& damage, SeededWords stream, Rows sent,
                    const int* lengths, Rows out, int* out_lengths);
// Decodes and counts. Messages are compared with `sent`, unless its data is null.
Counts decode_batch(const Processor& processor, PreparedCode& prepared, Rows received,
                    const int* lengths, bool exact, Rows sent, Outputs out);

// Gives the messages and the received words that a simulation draws. They are the stream's words in
// turn, or those at `numbers` in it unless that is null.
void draw_batch(const Processor& processor, PreparedCode& prepared, const Damage& damage,
                SeededWords stream, const i64* numbers, Rows messages, Rows received, int* lengths);

// The damage leaves a codeword in `received_bytes` at most.
Counts simulate_batch(const Processor& processor, PreparedCode& prepared, const Damage& damage,
                      i64 received_bytes, SeededWords stream, i64 count, bool exact, bool locate);

}  // namespace gc
