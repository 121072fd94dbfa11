#include "cpu/runtime/processor.h"

#include "cpu/lanes/tables.h"

namespace gc {

namespace portable {
extern const Target target;
}
namespace avx2 {
extern const Target target;
}
namespace avx512 {
extern const Target target;
}
namespace neon {
extern const Target target;
}

Coder::~Coder() = default;
Searcher::~Searcher() = default;

std::vector<const Target*> usable_targets() {
  std::vector<const Target*> targets;
#ifdef GC_X86_TARGETS
  const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
                        __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("popcnt");
  if (has_avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")) {
    targets.push_back(&avx512::target);
  }
  if (has_avx2) targets.push_back(&avx2::target);
#endif
#ifdef GC_ARM_TARGETS
  targets.push_back(&neon::target);
#endif
  targets.push_back(&portable::target);
  return targets;
}

const u8* PreparedCode::steps_for(const Target& target, i64 words) {
  constexpr i64 least_words = 8;
  if (!target.lanes || words < least_words) return nullptr;
  std::call_once(steps_built_, [this] { steps_ = step_tables(code); });
  return steps_.empty() ? nullptr : steps_.data();
}

const u8* PreparedCode::products_for(const Target& target) {
  if (!target.lanes) return nullptr;
  std::call_once(products_built_, [this] { products_ = product_tables(code); });
  return products_.data();
}

}  // namespace gc
