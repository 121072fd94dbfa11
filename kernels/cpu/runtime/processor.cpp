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
namespace gfni {
extern const Target target;
}
namespace neon {
extern const Target target;
}

Coder::~Coder() = default;
Searcher::~Searcher() = default;

std::vector<const Target*> usable_targets() {
  std::vector<const Target*> targets;
#ifdef GC_HAS_avx2
  const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
                        __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("popcnt");
  [[maybe_unused]] const bool has_avx512 =
      has_avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
#ifdef GC_HAS_gfni
  if (has_avx512 && __builtin_cpu_supports("avx512vbmi") && __builtin_cpu_supports("gfni")) {
    targets.push_back(&gfni::target);
  }
#endif
#ifdef GC_HAS_avx512
  if (has_avx512) targets.push_back(&avx512::target);
#endif
  if (has_avx2) targets.push_back(&avx2::target);
#endif
#ifdef GC_HAS_neon
  targets.push_back(&neon::target);
#endif
  targets.push_back(&portable::target);
  return targets;
}

WindowMaps PreparedCode::window_maps_for(const Target& target, i64 words) {
  constexpr i64 least_words = 8;
  if (!target.lanes || words < least_words || !has_window_maps(code, target.digit_bits)) return {};
  Maps& maps = maps_for(target);
  std::call_once(maps.window_built, [&] {
    maps.parities = parity_maps(code, target.digit_bits);
    if (is_single_window(code)) maps.steps = step_maps(code, target.digit_bits);
  });
  return {maps.parities.data(), maps.steps.data()};
}

const u8* PreparedCode::products_for(const Target& target) {
  if (!target.lanes || is_single_window(code)) return nullptr;
  Maps& maps = maps_for(target);
  std::call_once(maps.products_built,
                 [&] { maps.products = product_maps(code, target.digit_bits); });
  return maps.products.data();
}

}  // namespace gc
