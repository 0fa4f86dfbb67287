// Vectorised elementary functions, for the instruction set found at run time.
//
// They are hand-written because it pays: with std::log() and its kin, all of vash(fit) or ash()
// takes about 1.5 times as long at 100,000 genes.
//
// This header does not include Eigen, and kernels.cpp must not: the linker would merge Eigen's
// inline functions across instruction sets.
#pragma once

#include <cstddef>

namespace vash {

/// Weighted sums for a straight line, with x measured from a centre.
struct TricubeSums {
  double weight;
  double x;
  double y;
  double xx;
  double xy;
};

/// The elementary functions replace x[0], ..., x[n - 1] in place, to a few units in the last place.
/// A result does not depend on where its value stands in the array.
struct Kernels {
  const char* name;
  void (*log)(double* x, std::ptrdiff_t n);
  void (*log1p)(double* x, std::ptrdiff_t n);
  /// Gives 0 below -708, where the result would be subnormal.
  void (*exp)(double* x, std::ptrdiff_t n);
  void (*sqrt)(double* x, std::ptrdiff_t n);
  /// sum_j coefficients[j] T_j(x), with T_j the Chebyshev polynomials.
  void (*chebyshev)(double* x, std::ptrdiff_t n, const double* coefficients, std::ptrdiff_t terms);
  double (*dot)(const double* x, const double* y, std::ptrdiff_t n);
  /// y += factor * x.
  void (*add_scaled)(double* y, double factor, const double* x, std::ptrdiff_t n);
  /// y += x * z.
  void (*add_product)(double* y, const double* x, const double* z, std::ptrdiff_t n);
  /// y = sum_j factors[j] x_j, where x_j starts at x + j * stride.
  void (*combine)(double* y, const double* factors, std::ptrdiff_t terms, const double* x,
                  std::ptrdiff_t stride, std::ptrdiff_t n);
  /// y = sum_j a_j b_j, elementwise, where a_j starts at a + j * a_stride. n is a multiple of 32.
  void (*sum_products)(double* y, const double* a, std::ptrdiff_t a_stride, const double* b,
                       std::ptrdiff_t b_stride, std::ptrdiff_t terms, std::ptrdiff_t n);
  /// Sets the values that are not finite to zero. `weights` gets the `given` ones, with zero for
  /// those values and for weights that are not positive and finite.
  void (*zero_missing)(double* values, double* weights, const double* given, std::ptrdiff_t n);
  /// With the weights w (1 - |(x - centre) scale|^3)^3. No x may be over 1 / scale from the centre.
  TricubeSums (*tricube_sums)(const double* x, const double* y, const double* w, std::ptrdiff_t n,
                              double centre, double scale);
};

/// The kernels in use: AVX2 where the processor has it, and portable ones otherwise.
const Kernels& kernels();

/// Forces the portable kernels, or lifts that. Call it only while no work is running.
void use_portable_kernels(bool portable);

// The same for any contiguous array with data() and size(), such as Block, Array and Vector.

template <class Values>
void log_in_place(Values& x) {
  kernels().log(x.data(), x.size());
}

template <class Values>
void log1p_in_place(Values& x) {
  kernels().log1p(x.data(), x.size());
}

template <class Values>
void exp_in_place(Values& x) {
  kernels().exp(x.data(), x.size());
}

template <class Values>
void sqrt_in_place(Values& x) {
  kernels().sqrt(x.data(), x.size());
}

template <class Left, class Right>
double dot(const Left& x, const Right& y) {
  return kernels().dot(x.data(), y.data(), x.size());
}

}  // namespace vash
