// Plain data shared by the host compiler and NVRTC. NVRTC has no standard headers, so no file in
// this folder includes one.
#pragma once

// Functions live in a namespace per target, or the linker could hand an AVX-512 copy of an inline
// function to a caller on the portable path.
#ifndef GC_TARGET
#define GC_TARGET baseline
#endif

#ifdef GC_CUDA
#define GC_FN __device__ __forceinline__
#define GC_OUTLINED __device__ __noinline__
// For large functions with several callers. A GPU keeps their objects in registers only if inlined.
#define GC_LARGE GC_FN
// For a loop that a warp shares. It seldom goes round twice, so unrolling only adds a prologue.
#define GC_ROLLED _Pragma("unroll 1")
// For a loop over an array that must stay in registers.
#define GC_EACH _Pragma("unroll")
// For a loop over windows. One variable index would move a whole object out of registers.
#define GC_UNROLLED _Pragma("unroll 6")
// For a loop over the numbers of groups, whose body is a whole search.
#define GC_EACH_IF_FEW _Pragma("unroll (max_windows <= 2 && !is_edit(Shape{}) ? 3 : 1)")
// For an array that is only partly set. Its other entries would be kept from one use to the next.
#define GC_DEFINED = {}
#else
#define GC_FN inline __attribute__((always_inline))
#define GC_OUTLINED __attribute__((noinline))
#define GC_LARGE GC_OUTLINED
#define GC_ROLLED
#define GC_EACH
#define GC_UNROLLED
#define GC_EACH_IF_FEW
#define GC_DEFINED
#endif

#define GC_INLINED __attribute__((always_inline))  // for a lambda

// A precondition. The native tests check these, and release builds do not.
#if defined(GC_CUDA) || defined(NDEBUG)
#define GC_ASSERT(condition) static_cast<void>(0)
#else
#define GC_ASSERT(condition) ((condition) ? static_cast<void>(0) : __builtin_trap())
#endif

namespace gc {

using u8 = unsigned char;
using u16 = unsigned short;
using u32 = unsigned int;
using u64 = unsigned long long;
using i64 = long long;

// The standard library's conditional_t.
template <bool is_first, class First, class Second>
struct EitherOf {
  using Type = First;
};
template <class First, class Second>
struct EitherOf<false, First, Second> {
  using Type = Second;
};
template <bool is_first, class First, class Second>
using Either = typename EitherOf<is_first, First, Second>::Type;

enum Status : u8 { ok = 0, ambiguous = 1, no_match = 2, bad_length = 3 };

enum class Family : int { localized = 0, multi_window = 1, unrestricted = 2, edit = 3 };

// The numbers that define a code: constants on the device, variables on the host.
#ifdef GC_K
struct Shape {
  static constexpr Family family = Family(GC_FAMILY);
  static constexpr int k = GC_K, n = GC_N, w = GC_W, z = GC_Z, c = GC_C, ell = GC_ELL, f = GC_F;
  static constexpr int blocks = GC_BLOCKS, symbols = GC_SYMBOLS, span = GC_SPAN;
  static constexpr int repeats = GC_REPEATS, pad = GC_PAD, letter = GC_LETTER;
  static constexpr int guessed_blocks = GC_GUESSED_BLOCKS, guessed_bits = GC_GUESSED_BITS;
};
constexpr int max_windows = Shape::z, max_parities = Shape::c, max_symbol_bits = Shape::f;
constexpr bool has_constant_shape = true;
#else
struct Shape {
  Family family;
  int k, n;
  int w, z;  // z windows of w bits; unrestricted deletions are windows of one bit
  int c, ell, f;
  int blocks;   // per message
  int symbols;  // of GF(2^f), per block
  int span;     // blocks that one window can touch
  int repeats;  // of each parity bit
  int pad;      // zeros that fill up block 0 on its left
  int letter;   // 1, 2 or 8 bits; windows, blocks and lengths are whole letters
  // What a case may erase: the message, and in the edit code the parities too.
  int guessed_blocks, guessed_bits;
};
constexpr int max_windows = 31, max_parities = 32, max_symbol_bits = 16;  // of a search
constexpr bool has_constant_shape = false;
#endif

// Whether a buffer guards the parities, so that one window harms either them or the message.
GC_FN constexpr bool has_buffer(const Shape& code) { return code.family == Family::localized; }

GC_FN constexpr bool is_edit(const Shape& code) { return code.family == Family::edit; }

// Whether each case erases one run of `span` blocks, which the moving basis evaluates.
GC_FN constexpr bool is_single_window(const Shape& code) { return code.z == 1; }

GC_FN constexpr bool has_large_field(const Shape& code) { return code.f > 16; }

// Whether the erased blocks of a case are judged in memory, and not in one number.
GC_FN constexpr bool has_wide_pairs(const Shape& code) {
  return code.symbols > 1 || has_large_field(code);
}

GC_FN constexpr int most_gained(const Shape& code) { return is_edit(code) ? code.z * code.w : 0; }

GC_FN constexpr int start_of(const Shape& code, int block) { return block * code.ell - code.pad; }

// The places of a code run from block 0 to just past the last block. Tables of them are padded, so
// that a thread can load the entries of several places at once.
constexpr int most_run_blocks = 4;
GC_FN constexpr int padded_places(const Shape& code) {
  return (code.guessed_blocks / most_run_blocks + 1) * most_run_blocks;
}

// A code's tables; gcgpu/_backends/tables.py builds them and explains the mathematics.
// A large field has no logarithms. Its `generator` and `steps` hold the elements themselves, `log`
// is as in core/field.h, and the tables of the search are empty.
struct Tables {
  const u32* log;
  const u16* exp;
  const u32* generator;  // [blocks][c], logarithms
  const u32* steps;      // [blocks + c][c], logarithms: each column in the basis of the next c
  const u32* powers;     // [c][padded_places], logarithms: the columns in power-sum form
  const u32* to_powers;  // [c][c], logarithms: takes parities to that form
  const u16* nodes;      // [guessed_blocks]
  // [guessed_blocks + 1][span]: the monic polynomial whose roots are the nodes of the group at each
  // place, from the constant coefficient up. The last is x^span, for a group that a case lacks.
  const u32* locators;
  const u32* locator_logs;
  const u8* greedy;  // [256]: bits of one nibble matched as a subsequence of another
};

struct Code : Shape, Tables {};

// Which messages are candidates.
struct Rule {
  int exact;    // or else the paper's check; the edit code has none
  int windows;  // that the edit code may use
};

// Which of several equal parts of a word's cases to search.
struct Slice {
  int index, count;
};

enum DamageKind : int { localized = 0, burst = 1, unrestricted = 2, edits = 3, random_edits = 4 };

// What a channel does to a word.
struct Damage {
  int kind;
  int w, windows;
  int low, step, choices;  // the range that deletions, or burst lengths, are drawn from
  // An edit is a deletion or an insertion if 31 random bits fall below these, and else a flip.
  u32 deletion_below, insertion_below;
  u64 chance;  // of a random edit at each letter, in units of 2^-64
  int letter;  // bits; the rest counts letters
};

// Consecutive words of the sequence that a seed defines.
struct SeededWords {
  u64 seed, first_word;
};

}  // namespace gc
