// Decodes the single-window code with a word's cases spread over a group of lanes, for batches that
// a lane per word would not fill the card with. core/window/cases.h explains the cases.
#include "cuda/spread/runs.h"

namespace gc::GC_TARGET {

// One lane's accepted runs of cases, and the last of them.
struct Finding {
  int candidates, start;
  u32 pair;
};

template <class Bits>
GC_FN Sums received_parities(const Code& code, const Bits& y, int lost) {
  Sums parities{};
#pragma unroll
  for (int row = 0; row < code.c; ++row) {
    const u32 bits = y.peek(marker_position(code) + 1 - lost + row * code.f);
    parities.pack[row / 2] |= bits >> (32 - code.f) << 16 * (row % 2);
  }
  return parities;
}

template <class Bits>
GC_FN void judge_survivor(const Code& code, const RunTables& tables, const Bits& y, int lost,
                          bool exact, bool into_buffer, int index, Sums sums, Finding& finding) {
  const Errors errors = solve_pair(tables.field(), code.pairs[index], sums[0], sums[1]);
  bool fits = speaks_for_run(code, index, starts_run(index, errors), into_buffer);
#pragma unroll
  for (int row = 3; row < code.c; ++row) {
    fits &= fits_parity(code, tables.field(), index, errors, row, sums[row]);
  }
  const int start = index * code.ell;
  const Evidence<u64> evidence = evidence_of(code, index, peek_long(y, start), lost, errors);
  if (fits && !evidence.objections_to(exact)) {
    finding = {finding.candidates + 1, start, u32(evidence.restored() >> 32)};
  }
}

// Evaluates every case. The whole warp must call.
template <class Bits>
GC_FN Finding search_word(const Code& code, const RunTables& tables, const Bits& y, int lost,
                          bool exact) {
  const bool moved = marker_moved(code, y, lost);
  const bool into_buffer = exact && !buffer_is_whole(code, y, lost);
  Sums carry = sum_blocks(tables, y, lost) ^ received_parities(code, y, lost);
  __syncwarp();  // or the compiler keeps the first pass's constants for the second, and spills
  Finding finding{};
#pragma unroll 1
  for (int round = 0; round < rounds; ++round) {
    const int first = first_block(round);
    const Run in_place(y, round, 0), shifted(y, round, lost);
    Sums prefix[run], mine{};
#pragma unroll
    for (int step = 0; step < run; ++step) {
      prefix[step] = mine = mine ^ tables.products(first + step, in_place[step] ^ shifted[step]);
    }
    const Sums through = mine.each([](u32 pack) { return Lanes::xor_through(pack); });
    const Sums before = carry ^ through ^ mine;
    carry = carry ^ through.each([](u32 pack) { return Lanes::from_lane(pack, lanes - 1); });

    // Only the first survivor's sums are kept, which frees the registers for judging it.
    u32 survivors = 0;
    Sums sums{};
#pragma unroll
    for (int step = run - 1; step >= 0; --step) {
      const bool survives = tables.screens(first + step, before ^ prefix[step]);
      survivors = 2 * survivors + survives;
      if (survives) sums = before ^ prefix[step];
    }
    survivors &= moved ? ~(~0u << lesser(greater(code.blocks - 1 - first, 0), +run)) : 0;
    int index = first + trailing_zeros(survivors | 1u << run);
    if (!into_buffer) survivors &= ~(survivors << 1);

    // Survivors are judged after the screen, so that the lanes that have one do so together.
    for (; survivors; survivors &= survivors - 1) {
#pragma unroll 1
      while (index < first + trailing_zeros(survivors)) {
        ++index;
        sums = sums ^
               tables.products(index, block_at(code, y, index, 0) ^ block_at(code, y, index, lost));
      }
      judge_survivor(code, tables, y, lost, exact, into_buffer, index, sums, finding);
    }
  }
  if (!moved && Lanes::rank() == 0) {
    // With every block now read in place, the carry holds the parities of the first k bits.
    const Sums parities = carry ^ received_parities(code, y, lost);
    finding = {!exact || trailer_fits(code, y, lost, parities), code.k + 32, 0};
  }
  return finding;
}

extern "C" __global__ void __launch_bounds__(threads, GC_RESIDENT_BLOCKS)
    decode_spread(Tables tables, Rows received, const int* lengths, int exact, Decoded out) {
  __shared__ SharedTables shared;
  __shared__ StagedWords staged;
  const Code code{{}, tables};
  const RunTables run_tables(code, shared);

  for_each_word(received.count, [&](i64 word, bool is_real) {
    const int length = checked_length(lengths, word, received.width);
    const bool decodable = is_decodable_length(code, length);
    const int lost = decodable ? code.n - length : 0;
    auto y = stage<Shape::n>(staged, GlobalRow(received, word));
    const Finding mine = search_word(code, run_tables, y, lost, exact);

    const int winner = trailing_zeros(Lanes::ballot(mine.candidates > 0) | 1u << (lanes - 1));
    const int start = int(Lanes::from_lane(u32(mine.start), winner));
    const u32 pair = Lanes::from_lane(mine.pair, winner);
    const int candidates = int(Lanes::reduce(u32(mine.candidates), Sum{}));
    if (!is_real) return;
    const Status status = decodable ? status_of(candidates) : bad_length;
    const int kept = status == ok ? +code.k : 0;
    store_row(Lanes::rank(), lanes, out.messages + word * message_bytes, message_bytes,
              Repaired<decltype(y)>{y, start, 2 * code.ell, lost, pair}, kept);
    if (Lanes::rank() == 0) out.lengths[word] = kept, out.status[word] = status;
  });
}

}  // namespace gc::GC_TARGET
