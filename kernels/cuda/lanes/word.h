// One lane's word. With one segment it stays in registers; a longer one is read piece by piece.
#pragma once
#include "core/trailer.h"
#include "cuda/device_code.h"
#include "cuda/lanes/basis.h"

namespace gc::GC_TARGET {

constexpr int segment_bits = segment_blocks * Shape::f,
              extra_limbs = is_edit(Shape{});  // to move left
constexpr int segment_limbs = limbs_for(segment_bits) + extra_limbs;
constexpr int codeword_limbs = limbs_for(Shape::n), longest_word = Shape::n + most_gained(Shape{});
constexpr int trailer_limbs = ceil_div(Shape::n - Shape::k, 32);
static_assert(Shape::symbols == 1 && (segments == 1 || segment_bits % 32 == 0));

using Parities = Registers<limbs_for(parity_bits(Shape{}))>;

GC_FN Parities as_parities(const State& state) {
  Parities bits{};
  unroll<Shape::c>([&](auto row) {
    constexpr int position = row.value * Shape::f;
    const u32 symbol = symbol_in(state, unit_column(row.value)) << (32 - Shape::f);
    bits.limbs[position / 32] |= symbol >> position % 32;
    if constexpr (position % 32 + Shape::f > 32) {
      bits.limbs[position / 32 + 1] = symbol << (32 - position % 32);
    }
  });
  return bits;
}

template <int size>
struct HeldWord {
  Registers<size> bits;

  // The only piece is the one that starts the word.
  template <int limbs>
  GC_FN Piece<limbs> piece(int) const {
    return {Registers<limbs + 1>::template copy_of<-32>(bits)};
  }
  GC_FN Piece<trailer_limbs> trailer() const {
    return {Registers<trailer_limbs + 1>::copy_of<Shape::k - 32>(bits)};
  }
  // With padding, the first may be limb -1.
  GC_FN Registers<3> three_limbs(int first) const {
    if constexpr (Shape::pad > 0) return piece<size>(0).all.template from<3>(first + 1);
    return bits.template from<3>(first);
  }
};

// A Source has limbs_from<count>(first), for any first limb.
template <class Source>
struct LongWord {
  Source source;

  template <int limbs>
  GC_FN Piece<limbs> piece(int first) const {
    return {source.template limbs_from<limbs + 1>(first - 1)};
  }
  GC_FN Piece<trailer_limbs> trailer() const {
    const auto limbs = piece<trailer_limbs + 1>(Shape::k / 32);
    return {Registers<trailer_limbs + 1>::copy_of<Shape::k % 32 - 32>(limbs)};
  }
  GC_FN Registers<3> three_limbs(int first) const { return source.template limbs_from<3>(first); }
};

// A segment's blocks, with zeros before the word and from bit `end` of it on.
template <int end, class Bits>
struct Blocks {
  const Bits& bits;
  int segment;

  template <int t>
  GC_FN u32 limb() const {
    constexpr int last = (end + Shape::pad - 1) / segment_bits;
    constexpr u32 inside = first_bits(end - last * segment_bits - 32 * t);
    if (last < segments - 1 && segment > last) return 0;
    if constexpr (t < 0 && Shape::pad > 0) return segment == 0 ? 0 : bits.template limb<t>();
    return bits.template limb<t>() & (segment == last ? inside : ~0u);
  }
};

// Calls use(piece, tables, number) from the last segment to the first.
template <class Word, class Use>
GC_FN void for_each_segment(const Word& word, const BasisTables& tables, const Use& use) {
#pragma unroll 1
  for (int number = segments - 1; number >= 0; --number) {
    const auto piece = word.template piece<segment_limbs>(number * (segment_bits / 32));
    use(piece, tables.segment(number), number);
  }
}

// The syndrome of the word's first bits, in the unit basis. For k bits, that is their parities.
template <int bits = Shape::k, class Word>
GC_FN States encoded(const Word& word, const BasisTables& tables) {
  States states{};
  for_each_segment(word, tables, [&](const Piece<segment_limbs>& piece, u32 steps, int number) {
    descend<-Shape::pad, Shape::f>(states, steps, Blocks<bits, Piece<segment_limbs>>{piece, number},
                                   [](auto) {});
  });
  return in_unit_basis(states, tables);
}

// The codeword from byte `first` on, which is a multiple of 4.
template <int first, class Bits>
GC_FN auto codeword_end(const Code& code, const Bits& message_end, const Parities& parities) {
  const Trailer<Parities> trailer{code, parities};
  return Registers<codeword_limbs - first / 4>::made_by([&](auto t) {
    constexpr int position = 8 * first + 32 * t.value;
    return (message_end.template limb<t.value>() & first_bits(Shape::k - position)) |
           trailer.peek(position);
  });
}

}  // namespace gc::GC_TARGET
