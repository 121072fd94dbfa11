// Whole batches: the jobs that the Python module exposes. Arguments are already validated.
#pragma once
#include "cpu/runtime/processor.h"

namespace gc {

// Rows are listed only on request, and in no order.
struct Tally {
  i64 failures = 0, miscorrections = 0;
  std::vector<i64> failed, miscorrected;
};

struct Counts {
  i64 by_status[4] = {}, miscorrections = 0;

  Counts& operator+=(const Counts& other) {
    for (int status = 0; status < 4; ++status) by_status[status] += other.by_status[status];
    miscorrections += other.miscorrections;
    return *this;
  }
};

void copy_batch(const Processor& processor, Rows rows, Rows out);

void random_batch(const Processor& processor, Stream stream, int bits, Rows out);
void encode_batch(const Processor& processor, PreparedCode& prepared, Rows messages,
                  Rows codewords);
void transmit_batch(const Processor& processor, const Damage& damage, Stream stream, Rows sent,
                    const int* lengths, Rows out, int* out_lengths);
void decode_batch(const Processor& processor, PreparedCode& prepared, Rows received,
                  const int* lengths, bool exact, Rows messages, int* out_lengths, u8* status);
// Decodes and counts. The data of `sent` may be null, and so may all three outputs.
Counts count_batch(const Processor& processor, PreparedCode& prepared, Rows received,
                   const int* lengths, bool exact, Rows sent, Rows messages, int* out_lengths,
                   u8* status);

// The damage leaves a codeword in `received_bytes` at most.
Tally simulate_batch(const Processor& processor, PreparedCode& prepared, const Damage& damage,
                     i64 received_bytes, Stream stream, i64 count, bool exact, bool locate);

}  // namespace gc
