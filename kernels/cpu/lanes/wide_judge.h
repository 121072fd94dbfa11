// Checks the cases of a code whose pairs are wide, one by one.
#pragma once
#include "cpu/lanes/basis.h"
#include "cpu/lanes/verdicts.h"
#include "cpu/runtime/buffer.h"

namespace gc::GC_TARGET {

class WideJudge {
 public:
  WideJudge(const Code& code, Verdicts& verdicts)
      : code_(code),
        verdicts_(verdicts),
        pair_limbs_(wide_pair_limbs(code)),
        pairs_(has_wide_pairs(code) ? (lanes + 1) * pair_limbs_ : 0) {}

  // The case has a note for each symbol, `stride` apart.
  GC_OUTLINED void judge(int lane, int index, const Note* notes, int stride) {
    const int lost = verdicts_.lost[lane], f = code_.f, start = start_of(code_, index);
    const RowBits y = verdicts_.word(lane);
    u32* const pair = pair_of(lanes);
    for (int at = 0; at < pair_limbs_; ++at)
      pair[at] = misread_bits(code_, y, lost, index, 32 * at);
    // Each block's errors are gathered until they fill a limb.
    u64 left = 0, right = 0;
    for (int at = 0, held = 0; at < code_.ell; notes += stride) {
      const Errors errors = errors_in(*notes, lane);
      left = left << f | errors.left, right = right << f | errors.right;
      at += f, held += f;
      if (held + f <= 32 && at < code_.ell) continue;
      add_bits(pair, at - held, left << (64 - held));
      add_bits(pair, at - held + code_.ell, right << (64 - held));
      held = 0;
    }
    if (!wide_pair_passes(code_, LimbBits{pair}, y, lost, index, verdicts_.exact)) return;
    verdicts_.accept(lane, {u64(bytes_for(start + code_.ell)), 0, 0});
    start_[lane] = start;
    std::memcpy(pair_of(lane), pair, size_t(pair_limbs_) * sizeof(u32));
  }

  // Writes the pair that a lane accepted into its message, which is already spliced.
  GC_OUTLINED void write(int lane, u8* row) const {
    write_wide_pair(code_, verdicts_.word(lane), verdicts_.lost[lane], start_[lane], pair_of(lane),
                    row);
  }

 private:
  GC_FN Errors errors_in(const Note& note, int lane) const {
    const u32 all = (1u << code_.f) - 1, key = note.key.at(lane);
    if (!has_large_field(code_)) {
      const u32 both = Key::errors_in(key, code_.f, layout_);
      return {both >> code_.f, both & all};
    }
    return {key & all, note.second_key.at(lane) & all};
  }

  // Unlike xor_bits, this has no branch to mispredict.
  static GC_FN void add_bits(u32* limbs, int position, u64 bits) {
    bits >>= position & 31;
    limbs[position >> 5] ^= u32(bits >> 32), limbs[(position >> 5) + 1] ^= u32(bits);
  }

  // Slot `lanes` is for the pair on trial.
  GC_FN u32* pair_of(int lane) const { return pairs_ + lane * pair_limbs_; }

  const Code code_;
  const LaneLayout layout_{high_bits_for(code_.f), code_.c};
  Verdicts& verdicts_;
  const int pair_limbs_;
  Buffer<u32> pairs_;
  int start_[lanes]{};
};

}  // namespace gc::GC_TARGET
