// Whole batches: the jobs that the Python module exposes. Arguments are already validated.
#pragma once
#include <mutex>
#include <vector>

#include "cpu/runtime/staging.h"

namespace gc {

// The instruction sets that this CPU can run, widest first.
std::vector<const Target*> usable_targets();

// A code and the tables derived from it.
class PreparedCode {
 public:
  PreparedCode(const Code& code, double cases) : code(code), cases(cases) {}

  // Null where the batch is too small to fill the lanes, or the tables too large.
  const LaneTables* lanes_for(const Target& target, i64 words);

  const Code code;
  const double cases;  // per word, at most

 private:
  std::once_flag built_;
  std::vector<u8> storage_;
  LaneTables lanes_{};
};

struct Processor {
  const Target& target;
  Parallel parallel;
};

// Rows are listed only on request, and in no order.
struct Tally {
  i64 failures = 0, miscorrections = 0;
  std::vector<i64> failed, miscorrected;
};

void random_batch(const Processor& processor, Stream stream, int bits, Rows out);
void encode_batch(const Processor& processor, PreparedCode& prepared, Rows messages,
                  Rows codewords);
void transmit_batch(const Processor& processor, const Damage& damage, Stream stream, Rows sent,
                    const int* lengths, Rows out, int* out_lengths);
void decode_batch(const Processor& processor, PreparedCode& prepared, Rows received,
                  const int* lengths, bool exact, Rows messages, int* out_lengths, u8* status);
int list_candidates(const Processor& processor, PreparedCode& prepared, Rows word, int length,
                    bool exact, u32* found, int capacity);
Tally simulate_batch(const Processor& processor, PreparedCode& prepared, const Damage& damage,
                     Stream stream, i64 count, bool exact, bool locate);

}  // namespace gc
