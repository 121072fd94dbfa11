#include "cpu/pool/siblings.h"

#include <algorithm>
#include <numeric>

namespace gc {
namespace {

// A k-mer and its reverse complement are one key. The lesser of the two says which way it lies.
struct Kmer {
  u32 read_and_way;
  short place;  // twice its distance from the read's middle, going that way
  u16 check;    // more bits of the key than its bucket has
};

// Calls visit(hash, stretch) for those of a read that are in the slice.
template <class Visit>
void for_each_kmer(SiblingSearch search, Reads reads, i64 read, Visit visit) {
  const u64 mask = (1ull << 2 * search.k) - 1;
  const int bases = reads.bases(read);
  u64 forward = 0, backward = 0;
  for (int at = 0; at < bases; ++at) {
    const u64 base = reads.base(read, at);
    forward = (forward << 2 | base) & mask;
    backward = backward >> 2 | (3 - base) << (2 * search.k - 2);
    u64 hash = (std::min(forward, backward) + 1) * 0x9E3779B97F4A7C15;
    if (int((hash >> 48) * u64(search.slices) >> 16) != search.slice || at + 1 < search.k) continue;
    hash = (hash ^ hash >> 29) * 0xBF58476D1CE4E5B9;
    const bool is_backward = backward < forward;
    const int place = 2 * (at + 1) - search.k - bases;
    visit(hash,
          Kmer{u32(2 * read + is_backward), short(is_backward ? -place : place), u16(hash >> 16)});
  }
}

class KmerIndex {
 public:
  KmerIndex(const Processor& processor, SiblingSearch search, Reads reads)
      : most_in_bucket_(u32(std::max(16 * search.most, 64))) {
    const i64 bits = std::accumulate(reads.lengths, reads.lengths + reads.rows.count, i64(0));
    while (4ll << bucket_bits_ < bits / 2 / search.slices && bucket_bits_ < 2 * search.k + 1)
      ++bucket_bits_;
    starts_.resize((std::size_t(1) << bucket_bits_) + 2);
    const auto for_all = [&](auto visit) {
      for (i64 read = 0; read < reads.rows.count; ++read) {
        if (read % 65536 == 65535) processor.parallel.check_signals();
        for_each_kmer(search, reads, read, visit);
      }
    };
    for_all([&](u64 hash, Kmer) { ++starts_[bucket_of(hash) + 2]; });
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    kmers_.resize(starts_.back());
    for_all([&](u64 hash, Kmer own) { kmers_[starts_[bucket_of(hash) + 1]++] = own; });
  }

  // Junk and deep reading make some buckets huge. `turn` says which part of those to look at.
  template <class Visit>
  void for_each_like(u64 hash, u16 check, u32 turn, Visit visit) const {
    const u32 all = starts_[bucket_of(hash) + 1] - starts_[bucket_of(hash)];
    const u32 count = std::min(all, most_in_bucket_), skipped = turn % (all - count + 1);
    const Kmer* const first = kmers_.data() + starts_[bucket_of(hash)] + skipped;
    for (const Kmer* own = first; own != first + count; ++own) {
      if (own->check == check) visit(*own);
    }
  }

 private:
  std::size_t bucket_of(u64 hash) const { return std::size_t(hash >> (64 - bucket_bits_)); }

  const u32 most_in_bucket_;
  int bucket_bits_ = 1;
  std::vector<u32> starts_;
  std::vector<Kmer> kmers_;
};

}  // namespace

void find_siblings(const Processor& processor, SiblingSearch search, Reads known,
                   const int* known_groups, Reads asking, const int* asking_groups, int* out) {
  const KmerIndex index(processor, search, known);
  share_out(processor.parallel, asking.rows.count, {1, 256, 4096}, [&](Assignment& mine) {
    std::vector<u8> shared(std::size_t(2 * known.rows.count));
    std::vector<u32> met;
    std::vector<u64> ranked;
    for (Range chunk; mine.next(chunk);) {
      for (i64 read = chunk.begin; read < chunk.end; ++read) {
        met.clear(), ranked.clear();
        for_each_kmer(search, asking, read, [&](u64 hash, Kmer own) {
          index.for_each_like(hash, own.check, u32(read), [&](Kmer other) {
            if (std::abs(other.place - own.place) > 2 * search.drift) return;
            const u32 sibling = other.read_and_way ^ (own.read_and_way & 1);
            if (shared[sibling] == 0) met.push_back(sibling);
            shared[sibling] += shared[sibling] < 255;
          });
        });
        for (const u32 sibling : met) {
          if (known_groups[sibling / 2] != asking_groups[read])
            ranked.push_back(u64(255 - shared[sibling]) << 32 | sibling);
          shared[sibling] = 0;
        }
        const int count = std::min(search.most, int(ranked.size()));
        std::partial_sort(ranked.begin(), ranked.begin() + count, ranked.end());
        for (int at = 0; at < search.most; ++at)
          out[read * search.most + at] = at < count ? int(u32(ranked[std::size_t(at)])) : -1;
      }
    }
  });
}

}  // namespace gc
