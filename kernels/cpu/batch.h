// Whole batches: the jobs that the Python module exposes. Arguments are already validated.
#pragma once
#include <mutex>
#include <vector>

#include "cpu/staging.h"

namespace gc {

// The instruction sets that this CPU can run, widest first.
std::vector<const Target*> usable_targets();

// A code and the tables derived from it.
class Plan {
 public:
  Plan(const Code& code, double cases) : code(code), cases(cases) {}

  // Null where the batch is too small to fill the lanes, or the tables too large.
  const LaneTables* lanes_for(const Target& target, i64 words);

  const Code code;
  const double cases;  // per word, at most

 private:
  std::once_flag built_;
  std::vector<u8> storage_;
  LaneTables lanes_{};
};

struct Job {
  const Target& target;
  Parallel parallel;
};

struct Stream {
  u64 seed, first_word;
};

struct Tally {
  i64 failures = 0, miscorrections = 0;
  std::vector<i64> events;  // 2 * row + miscorrected, in no order
};

void random_batch(const Job& job, Stream stream, int bits, Rows out);
void encode_batch(const Job& job, Plan& plan, Rows messages, Rows codewords);
void transmit_batch(const Job& job, const Channel& channel, Stream stream, Rows sent,
                    const int* lengths, Rows out, int* out_lengths);
void decode_batch(const Job& job, Plan& plan, Rows received, const int* lengths, bool exact,
                  Rows messages, int* out_lengths, u8* status);
int list_candidates(const Job& job, Plan& plan, Rows word, int length, bool exact, u32* found,
                    int capacity);
Tally simulate_batch(const Job& job, Plan& plan, const Channel& channel, Stream stream, i64 count,
                     bool exact, bool locate);

}  // namespace gc
