// The *known* message is the one that was solved last. A case that reads it in all its unerased
// blocks can give no other. In a periodic word nearly every case does, and passes the screen. A
// block is *unlike* if a stretch reads it otherwise than the known message has it.
#pragma once
#include "core/search/halves.h"
#include "core/search/judge.h"

namespace gc::GC_TARGET {

// Sets bit `at` of a mask to is_set(at), for each one below `count`. All threads must call.
template <class Threads, class IsSet>
GC_FN void mark_bits(u32* mask, int count, IsSet&& is_set) {
  GC_ROLLED for (int base = 0; base < count; base += 32) {
    u32 bits = 0;
    for (int offset = 0; offset < lesser(32, count - base); offset += Threads::size()) {
      const int at = base + offset + Threads::rank();
      bits |= Threads::ballot(at < count && is_set(at)) << offset;
    }
    mask[base / 32] = bits;
  }
}

template <class Threads>
class KnownCases {
 public:
  GC_FN KnownCases(const Code& code, u32* memory, const Judge<Threads>& judge)
      : code_(code),
        judge_(judge),
        masks_(memory + SearchLayout(code).unlike),
        alike_(memory + SearchLayout(code).alike) {}

  GC_FN void message_changed() { compared_ = 0, ranges_changed(); }
  GC_FN void split_changed() { compared_ &= first_stretch; }
  GC_FN void ranges_changed() { is_ready_ = false; }

  // Collective. Readies `has_lone`.
  GC_FN void compare(const Case& split) {
    GC_UNROLLED for (int stretch = 0; stretch <= code_.z; ++stretch) {
      if (stretch > split.groups || compared_ >> stretch & 1) continue;
      mark_unlike(mask(stretch), split.shift[stretch]);
      compared_ |= 1u << stretch;
    }
  }

  // Collective. Readies `first_partner` and `alike_halves`.
  GC_FN void compare(const Case& split, const HalfRanges& ranges) {
    if (is_ready_) return;
    compare(split);
    mark_alike_halves(split, ranges);
    is_ready_ = true;
  }

  // Whether the case whose only group is at this place is known.
  GC_FN bool has_lone(int place) const {
    return place <= next_unlike(0, 0) &&
           after_last_unlike(1, code_.guessed_blocks) <= place + code_.span;
  }

  // The least number of a left half whose case with this right half can be known.
  GC_FN int first_partner(const Half<End::right>& right) const {
    GC_ASSERT(is_ready_);
    int end = code_.guessed_blocks;
    for (int t = 0; t < right.most_groups(); ++t) {
      if (!right.has(t)) break;
      if (after_last_unlike(right.in_case(t) + 1, end) > right.place(t) + code_.span) return none;
      end = right.place(t);
    }
    // The left half must reach so far that the middle stretch has no unlike block.
    const int left_groups = right.in_case(right.groups() - 1);
    const int least_reach = after_last_unlike(left_groups, end) - left_groups * code_.span;
    return halves_within(left_groups, least_reach - 1);
  }

  // Which of the left halves from `at` in their range read the known message.
  template <class Mask>
  GC_FN Mask alike_halves(int at) const {
    GC_ASSERT(is_ready_ && at % bits_in<Mask> == 0);
    const u32* const own = alike_ + u32(at) / 32;
    return bits_in<Mask> > 32 ? Mask(own[0] | u64(own[1]) << 32) : own[0];
  }

 private:
  static constexpr int none = 1 << 30;
  static constexpr u32 first_stretch = 1;  // its bit; every split reads that stretch in place

  GC_FN u32* mask(int stretch) const { return masks_ + stretch * limbs_for(code_.guessed_blocks); }

  // Whether the stretch before each of its groups reads the known message.
  GC_FN bool is_alike(const Half<End::left>& left) const {
    bool alike = true;
    for (int t = 0; t < left.most_groups(); ++t) {
      if (!left.has(t)) break;
      alike &= next_unlike(t, t ? left.place(greater(t - 1, 0)) + code_.span : 0) >= left.place(t);
    }
    return alike;
  }

  GC_FN void mark_alike_halves(const Case& split, const HalfRanges& ranges) const {
    Half<End::left> left(code_, split.groups);
    Threads::sync();
    mark_bits<Threads>(alike_, ranges.left_end - ranges.left_begin, [&](int at) {
      left.seek(ranges.left_begin + at);
      return is_alike(left);
    });
    Threads::sync();
  }

  GC_FN void mark_unlike(u32* mask, int shift) const {
    Threads::sync();
    mark_bits<Threads>(mask, code_.guessed_blocks, [&](int block) {
      const int start = greater(start_of(code_, block), 0);
      const int end = lesser(start_of(code_, block + 1), +code_.guessed_bits);
      return Scans<Alone>::first_difference(judge_.known(), judge_.received(), shift, start, end) <
             end;
    });
    Threads::sync();
  }

  GC_FN int next_unlike(int stretch, int from) const {
    for (; from < code_.guessed_blocks; from = (from | 31) + 1) {
      const u32 bits = mask(stretch)[from / 32] >> from % 32;
      if (bits) return from + trailing_zeros(bits);
    }
    return code_.guessed_blocks;
  }

  GC_FN int after_last_unlike(int stretch, int end) const {
    for (; end > 0; end = (end - 1) & ~31) {
      const u32 bits = mask(stretch)[(end - 1) / 32] << (31 - (end - 1) % 32);
      if (bits) return end - leading_zeros(bits);
    }
    return 0;
  }

  const Code& code_;
  const Judge<Threads>& judge_;
  u32 *masks_, *alike_;
  u32 compared_ = 0;  // a bit for each stretch
  bool is_ready_ = false;
};

}  // namespace gc::GC_TARGET
