// Runs the CPU kernels without Python, for the sanitizers and for other processors.
// `driver JOB INSTRUCTION_SET` reads a parcel and writes one.
#include "core/search/halves.h"
#include "cpu/forcing/forcing.h"
#include "cpu/formats/cells.h"
#include "cpu/formats/compare.h"
#include "cpu/formats/text.h"
#include "cpu/pool/flanks.h"
#include "cpu/pool/siblings.h"
#include "cpu/runtime/alignment.h"
#include "cpu/runtime/batch.h"
#include "cpu/runtime/searching.h"
#include "cpu/search/placements.h"
#include "parcel.h"

namespace gc::software_gfni {
extern const Target target;
}

using namespace gc;

namespace {

PreparedCode code_in(Parcel& in) {
  return {{in.get<Shape>("shape."), in.get<Tables>("tables.")}, double(in.number("cases"))};
}

void traffic(const Processor& on, Parcel& in) {
  PreparedCode prepared = code_in(in);
  const Code& code = prepared.code;
  const Damage damage = in.get<Damage>("damage.");
  const i64 count = in.number("count"), room = in.number("room");
  const SeededWords stream{u64(in.number("seed")), 0};
  Batch messages(count, row_bytes(code.k)), sent(count, row_bytes(code.n)), received(count, room);
  random_batch(on, stream, code.k, messages.rows());
  encode_batch(on, prepared, messages.rows(), sent.rows());
  sent.lengths.assign(size_t(count), code.n);
  transmit_batch(on, damage, stream, sent.rows(), sent.lengths.data(), received.rows(),
                 received.lengths.data());
  const Counts counts = simulate_batch(on, prepared, damage, room, stream, count, true, true);
  send("messages", messages.data), send("sent", sent.data);
  send("received", received.data), send("lengths", received.lengths);
  const i64 last = count - 1;
  Batch message(1, row_bytes(code.k)), word(1, room);
  draw_batch(on, prepared, damage, {stream.seed, 0}, &last, message.rows(), word.rows(),
             word.lengths.data());
  send("last", word.data);
  send("tally", std::vector<i64>{count - counts.by_status[ok], counts.miscorrections});
}

void decode(const Processor& on, Parcel& in) {
  PreparedCode prepared = code_in(in);
  const i64 count = in.size("lengths") / 4;
  const bool exact = in.number("exact");
  const int* const lengths = in.array<int>("lengths");
  Rows received = in.rows("received", count);
  Batch out(count, row_bytes(prepared.code.k));
  std::vector<u8> status(out.lengths.size(), 0xff);
  decode_batch(on, prepared, received, lengths, exact, {},
               {out.rows(), out.lengths.data(), status.data()});
  send("messages", out.data), send("lengths", out.lengths), send("status", status);
  Batch sent(count, row_bytes(prepared.code.n));
  encode_batch(on, prepared, out.rows(), sent.rows());
  std::vector<int> ok_lengths(lengths, lengths + count);
  for (std::size_t row = 0; row < status.size(); ++row) ok_lengths[row] |= -(status[row] != ok);
  std::vector<Correction> corrections(status.size());
  align_batch(on, sent.rows(), prepared.code.n, received, ok_lengths.data(), prepared.code.letter,
              corrections.data());
  send("corrections", corrections);
  received.count = std::min<i64>(count, 3);
  const Lists lists = list_batch(on, prepared, received, lengths, exact);
  send("counts", lists.counts), send("candidates", lists.messages);
}

void force(const Processor& on, Parcel& in) {
  PreparedCode prepared = code_in(in);
  const i64 count = in.number("count");
  std::vector<double> scores(static_cast<size_t>(count));
  force_batch(on, prepared, in.get<Damage>("damage."), 0, {1, 0}, count, in.number("exact"),
              scores.data());
  send("scores", scores);
  scores.resize(size_t(in.size("outlines")) / sizeof(Outline));
  force_outlines(on, prepared, in.array<Outline>("outlines"), {1, 0}, i64(scores.size()),
                 scores.data());
  send("outline_scores", scores);
}

void reads(const Processor& on, Parcel& in) {
  const i64 count = in.size("lengths") / 4, bytes = in.size("data") / count;
  const Reads own{{const_cast<u8*>(in.array("data")), count, bytes, bytes, 1},
                  in.array<int>("lengths")};
  std::vector<int> siblings(size_t(3 * count));
  find_siblings(on, {8, 2, 1, 20, 3}, own, in.array<int>("groups"), own, in.array<int>("groups"),
                siblings.data());
  std::vector<FlankMatch> matches(static_cast<size_t>(count));
  find_flank(on, {in.array("flank"), int(in.size("flank")), 32}, own, matches.data());
  send("siblings", siblings), send("matches", matches);
}

void formats(const Processor& on, Parcel& in) {
  const char separator = char(in.number("separator"));
  const i64 size = in.size("text");
  TextScan scan = scan_text({in.array<char>("text"), size_t(size)}, separator, 1 << 20);
  const i64 count = i64(scan.lengths.size());
  const Rows scanned{scan.packed.data(), count, scan.row_bytes, scan.row_bytes, 1};
  Batch packed(count, scan.row_bytes);
  pack_words(in.array("cells"), -1, scan.lengths.data(), '0', packed.rows());
  std::vector<u8> differing(scan.lengths.size()), status(differing.size());
  compare_words(scanned, scan.lengths.data(), packed.rows(), scan.lengths.data(),
                reinterpret_cast<bool*>(differing.data()));
  std::vector<char> text(static_cast<size_t>(in.number("room")));
  text.resize(size_t(
      format_text(scanned, scan.lengths.data(), status.data(), {"empty"}, separator, text.data())));
  send("packed", packed.data), send("differing", differing), send("text", text);
  send("checksum", std::vector<u32>{on.target.fletcher32(in.array("text"), size)});
}

// A search that only counts the cases that either of the kernels' walks hands it.
struct Counter {
  const Shape& code;
  i64 cases = 0;

  bool is_done() const { return false; }
  void prepare(const baseline::Case&) {}
  void work_done(int) {}
  void sweep(const baseline::Case& guess, int from, int end) {
    for (int last = from; last < end; ++last) {
      cases += guess.groups < 2 ? 1 : last - code.span - first_free_place(code, guess) + 1;
    }
  }
  void sweep(const baseline::Case& guess, const baseline::HalfRanges& ranges) {
    using namespace baseline;
    Half<End::right> right(code, guess.groups);
    for (int number = ranges.right_begin; number < ranges.right_end; ++number) {
      right.seek(number);
      const int fitting = halves_within(guess.groups / 2, ranges.slack - right.reach());
      cases += std::min(fitting, ranges.left_end) - ranges.left_begin;
    }
  }
};

void count_cases(const Processor&, Parcel& in) {
  const Shape code = in.get<Shape>("shape.");
  const int slices = int(in.number("slices"));
  std::vector<i64> counts;
  for (int lost = -most_gained(code); lost <= code.z * code.w; ++lost) {
    Counter counter{code};
    const Rule rule{int(in.number("exact")), code.z};
    baseline::for_each_splits(code, lost, rule, [&](baseline::Splits splits) {
      for (int slice = 0; slice < slices; ++slice) {
        if (splits.groups > 1 && in.number("by_halves")) {
          baseline::walk_splits<baseline::PairedHalves<5, 3>>(code, splits, {slice, slices},
                                                              counter);
        } else {
          baseline::walk_splits<baseline::OuterPlacements>(code, splits, {slice, slices}, counter);
        }
      }
      return true;
    });
    counts.push_back(counter.cases);
  }
  send("counts", counts);
}

}  // namespace

int main(int count, char** arguments) {
  const std::map<std::string, void (*)(const Processor&, Parcel&)> jobs{
      {"traffic", traffic}, {"decode", decode},   {"force", force},
      {"reads", reads},     {"formats", formats}, {"cases", count_cases}};
  std::vector<const Target*> targets = usable_targets();
  targets.push_back(&software_gfni::target);
  for (const Target* target : targets) {
    if (count != 3 || std::strcmp(target->name, arguments[2]) != 0) continue;
    Parcel in;
    jobs.at(arguments[1])({*target, {2, [] {}}}, in);
    return 0;
  }
  std::fputs("give a job, and an instruction set that this CPU has\n", stderr);
  return 1;
}
