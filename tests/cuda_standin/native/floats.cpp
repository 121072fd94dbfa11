// Enough floating point for CuPy's own kernels. Approximate forms are exact, and subnormals are
// kept.
#include <cmath>
#include <limits>

#include "lanewise.h"

namespace {

template <class Integer, class Float>
Integer saturated(Float value) {
  using Limits = std::numeric_limits<Integer>;
  if (value != value) return 0;
  return value <= Float(Limits::min())   ? Limits::min()
         : value >= Float(Limits::max()) ? Limits::max()
                                         : Integer(value);
}

template <class Float, class Integer>
void define_conversions(const std::string& real, const std::string& whole) {
  const std::string to_whole = whole + real;
  lanewise("cvt", (real + whole).c_str(), [](Integer a) { return Float(a); });
  lanewise("cvt.rzi", to_whole.c_str(), [](Float a) { return saturated<Integer>(a); });
  if constexpr (sizeof(Integer) >= 4) {
    lanewise("cvt.rni", to_whole.c_str(),
             [](Float a) { return saturated<Integer>(std::nearbyint(a)); });
    lanewise("cvt.rmi", to_whole.c_str(),
             [](Float a) { return saturated<Integer>(std::floor(a)); });
    lanewise("cvt.rpi", to_whole.c_str(), [](Float a) { return saturated<Integer>(std::ceil(a)); });
  }
}

template <class T>
void define_float(const char* type) {
  lanewise("add", type, [](T a, T b) { return a + b; });
  lanewise("sub", type, [](T a, T b) { return a - b; });
  lanewise("mul", type, [](T a, T b) { return a * b; });
  lanewise("div", type, [](T a, T b) { return a / b; });
  lanewise("fma", type, [](T a, T b, T c) { return std::fma(a, b, c); });
  lanewise("min", type, [](T a, T b) { return std::fmin(a, b); });
  lanewise("max", type, [](T a, T b) { return std::fmax(a, b); });
  lanewise("copysign", type, [](T sign, T size) { return std::copysign(size, sign); });
  lanewise("neg", type, [](T a) { return -a; });
  lanewise("abs", type, [](T a) { return std::fabs(a); });
  lanewise("rcp", type, [](T a) { return 1 / a; });
  lanewise("sqrt", type, [](T a) { return std::sqrt(a); });
  lanewise("ex2", type, [](T a) { return std::exp2(a); });
  lanewise("lg2", type, [](T a) { return std::log2(a); });
  lanewise("setp.eq", type, [](T a, T b) { return a == b; });
  lanewise("setp.ne", type, [](T a, T b) { return a < b || a > b; });
  lanewise("setp.lt", type, [](T a, T b) { return a < b; });
  lanewise("setp.le", type, [](T a, T b) { return a <= b; });
  lanewise("setp.gt", type, [](T a, T b) { return a > b; });
  lanewise("setp.ge", type, [](T a, T b) { return a >= b; });
  lanewise("setp.equ", type, [](T a, T b) { return !(a < b || a > b); });
  lanewise("setp.neu", type, [](T a, T b) { return a != b; });
  lanewise("setp.ltu", type, [](T a, T b) { return !(a >= b); });
  lanewise("setp.leu", type, [](T a, T b) { return !(a > b); });
  lanewise("setp.gtu", type, [](T a, T b) { return !(a <= b); });
  lanewise("setp.geu", type, [](T a, T b) { return !(a < b); });
  lanewise("setp.nan", type, [](T a, T b) { return std::isunordered(a, b); });
  lanewise("setp.num", type, [](T a, T b) { return !std::isunordered(a, b); });
  const std::string twice = std::string(type) + type;
  lanewise("cvt", twice.c_str(), [](T a) { return a; });
  lanewise("cvt.rzi", twice.c_str(), [](T a) { return std::trunc(a); });
  lanewise("cvt.rni", twice.c_str(), [](T a) { return std::nearbyint(a); });
  lanewise("cvt.rmi", twice.c_str(), [](T a) { return std::floor(a); });
  lanewise("cvt.rpi", twice.c_str(), [](T a) { return std::ceil(a); });
  define_conversions<T, u8>(type, ".u8"), define_conversions<T, s8>(type, ".s8");
  define_conversions<T, u16>(type, ".u16"), define_conversions<T, s16>(type, ".s16");
  define_conversions<T, u32>(type, ".u32"), define_conversions<T, s32>(type, ".s32");
  define_conversions<T, u64>(type, ".u64"), define_conversions<T, s64>(type, ".s64");
}

[[gnu::constructor]] void define_floats() {
  define_float<float>(".f32"), define_float<double>(".f64");
  lanewise("cvt.f32", ".f64", [](double a) { return float(a); });
  lanewise("cvt.f64", ".f32", [](float a) { return double(a); });
}

}  // namespace
