// Rival ways to add one block of many words to four syndromes in GF(2^10), on AVX-512:
//   g++ -std=c++17 -O3 -mavx512bw benchmarks/rival_screens.cpp -o rivals && ./rivals
// Inputs are already transposed into each design's own layout, and the maps are random, which
// costs the same as real ones. gcgpu uses the first design.
#include <immintrin.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>

constexpr int blocks = 103;
using V = __m512i;

alignas(64) unsigned char tables[blocks][512], choices[blocks][40][2];
alignas(64) V input[blocks * 10], output[40];

// 64 words; the 40 syndrome bits are five byte planes.
void byte_shuffles() {
  V state[5] = {};
  const V mask = _mm512_set1_epi8(15);
  for (int j = 0; j < blocks; ++j) {
    const V nibbles[3] = {input[2 * j] & mask, _mm512_srli_epi32(input[2 * j], 4) & mask,
                          input[2 * j + 1] & mask};
#pragma GCC unroll 15
    for (int t = 0; t < 15; ++t) {
      const V table = _mm512_broadcast_i32x4(*reinterpret_cast<__m128i*>(tables[j] + 16 * t));
      state[t % 5] ^= _mm512_shuffle_epi8(table, nibbles[t / 5]);
    }
  }
  std::copy_n(state, 5, output);
}

// 32 words; each syndrome takes two look-ups of five bits.
void word_permutes() {
  V state[4] = {};
  for (int j = 0; j < blocks; ++j) {
    const V halves[2] = {input[j], _mm512_srli_epi16(input[j], 5)};
#pragma GCC unroll 8
    for (int t = 0; t < 8; ++t) {
      state[t % 4] ^=
          _mm512_permutexvar_epi16(halves[t / 4], _mm512_load_si512(tables[j] + 64 * t));
    }
  }
  std::copy_n(state, 4, output);
}

// 512 words; all sums of five input planes are listed, and each output bit picks two.
void bit_slices() {
  for (int j = 0; j < blocks; ++j) {
    V sums[2][32];
    for (int half = 0; half < 2; ++half) {
      sums[half][0] = V{};
#pragma GCC unroll 31
      for (int i = 1; i < 32; ++i) {
        sums[half][i] = sums[half][i & (i - 1)] ^ input[10 * j + 5 * half + __builtin_ctz(i)];
      }
    }
    for (int bit = 0; bit < 40; ++bit) {
      output[bit] ^= sums[0][choices[j][bit][0]] ^ sums[1][choices[j][bit][1]];
    }
  }
}

// 16 words; one gather of a logarithm, then one per syndrome.
void gathers() {
  V state[4] = {};
  const V mask = _mm512_set1_epi32(1023);
  for (int j = 0; j < blocks; ++j) {
    const V logarithm = _mm512_i32gather_epi32(input[j] & mask, tables, 4) & mask;
    for (int t = 0; t < 4; ++t) state[t] ^= _mm512_i32gather_epi32(logarithm, tables[t], 2);
  }
  std::copy_n(state, 4, output);
}

void report(const char* name, void (*volatile pass)(), int words) {
  double best = 1e9;
  for (int run = 0; run < 200; ++run) {
    const auto began = std::chrono::steady_clock::now();
    for (int i = 0; i < 100; ++i) pass();
    const std::chrono::duration<double, std::nano> took = std::chrono::steady_clock::now() - began;
    best = std::min(best, took.count() / 100 / words);
  }
  std::printf("%-14s %5.1f ns per word and pass, %3d words at a time\n", name, best, words);
}

int main() {
  std::generate_n(&tables[0][0], sizeof tables, std::rand);
  std::generate_n(&choices[0][0][0], sizeof choices, [] { return std::rand() % 32; });
  std::generate_n(reinterpret_cast<unsigned char*>(input), sizeof input, std::rand);
  report("byte shuffles", byte_shuffles, 64);
  report("word permutes", word_permutes, 32);
  report("bit slices", bit_slices, 512);
  report("gathers", gathers, 16);
}
