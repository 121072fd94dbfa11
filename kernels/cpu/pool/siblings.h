// Finds, for each read, the others that share the most k-mers (runs of k bases) with it. Strands
// look random, so those are likely to be of the same strand.
#pragma once
#include "cpu/pool/bases.h"

namespace gc {

struct SiblingSearch {
  int k;              // up to 31
  int slices, slice;  // only the k-mers of one slice are used, which saves time and memory
  int drift;          // in bases: how far apart a shared k-mer may lie, from the reads' middles
  int most;           // siblings for each read
};

// Writes `most` numbers for each asking read, the best first: twice a known read's number, plus one
// if that is of the opposite strand, or else -1. Known reads of its own group are passed over.
void find_siblings(const Processor& processor, SiblingSearch search, Reads known,
                   const int* known_groups, Reads asking, const int* asking_groups, int* out);

}  // namespace gc
