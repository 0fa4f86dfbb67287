#include "numeric/kernels.h"

#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>

// GCC for Windows does not align the stack for 32-byte vectors, so Windows stays portable.
#if defined(__x86_64__) && !defined(_WIN32)
#define VASH_HAS_AVX2
#include <immintrin.h>
#endif

namespace vash {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
constexpr std::uint64_t kOneBits = 0x3ff0000000000000;
constexpr std::uint64_t kRootHalfBits = 0x3fe6a09e667f3bcd;
constexpr std::uint64_t kMantissaMask = 0x000fffffffffffff;

// log(2) in two parts. The first is short, so that its product with an exponent is exact.
constexpr double kLog2High = 0x1.62e42feep-1;
constexpr double kLog2Low = 0x1.a39ef35793c76p-33;

// Two lanes, which compile to SSE2, NEON or scalar code.
namespace portable {
constexpr const char* kName = "portable";
constexpr std::ptrdiff_t kLanes = 2;
using Lanes = double __attribute__((vector_size(16)));
using Bits = std::uint64_t __attribute__((vector_size(16)));
inline Lanes square_root(Lanes x) { return Lanes{std::sqrt(x[0]), std::sqrt(x[1])}; }
#include "numeric/kernels_body.h"
}  // namespace portable

#ifdef VASH_HAS_AVX2
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC push_options
#pragma GCC target("avx2,fma")
#endif
namespace avx2 {
constexpr const char* kName = "avx2";
constexpr std::ptrdiff_t kLanes = 4;
using Lanes = double __attribute__((vector_size(32)));
using Bits = std::uint64_t __attribute__((vector_size(32)));
inline Lanes square_root(Lanes x) { return _mm256_sqrt_pd(x); }
#include "numeric/kernels_body.h"
}  // namespace avx2
#ifdef __clang__
#pragma clang attribute pop
#else
#pragma GCC pop_options
#endif
#endif

const Kernels* fastest_kernels() {
#ifdef VASH_HAS_AVX2
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return &avx2::kKernels;
#endif
  return &portable::kKernels;
}

const Kernels* active_kernels = fastest_kernels();

}  // namespace

const Kernels& kernels() { return *active_kernels; }

void use_portable_kernels(bool portable) {
  active_kernels = portable ? &portable::kKernels : fastest_kernels();
}

}  // namespace vash
