// The kernels, written once. kernels.cpp includes this file once for each instruction set, in a
// namespace that defines kLanes, kName and square_root(), with Lanes a vector of doubles and Bits
// one of unsigned 64-bit integers. So it has no include guard.

inline Lanes splat(double value) { return Lanes{} + value; }

inline Lanes load(const double* from) {
  Lanes x;
  std::memcpy(&x, from, sizeof x);
  return x;
}

inline void store(double* to, Lanes x) { std::memcpy(to, &x, sizeof x); }
inline Bits bits(Lanes x) { return reinterpret_cast<Bits>(x); }
inline Lanes lanes(Bits x) { return reinterpret_cast<Lanes>(x); }

template <class Mask>
inline Lanes choose(Mask condition, Lanes yes, Lanes no) {
  const auto mask = reinterpret_cast<Bits>(condition);
  return lanes((mask & bits(yes)) | (~mask & bits(no)));
}

/// log(x + rest) + shift log(2), for a normal positive x and a rest below its last place.
inline Lanes log_of_sum(Lanes x, Lanes rest, Lanes shift) {
  // x = 2^k m with m between sqrt(1/2) and sqrt(2).
  const Bits moved = bits(x) + (kOneBits - kRootHalfBits);
  const Bits exponent = moved >> 52;
  const Lanes m = lanes((moved & kMantissaMask) + kRootHalfBits);
  const Lanes k = lanes(exponent | bits(splat(0x1p52))) - (0x1p52 + 1023) + shift;
  const Lanes scaled_rest = choose(x < 0x1p53, rest * lanes((2046 - exponent) << 52), Lanes{});

  // log(1 + f) = 2 atanh(s) = 2 (s + s^3 / 3 + s^5 / 5 + ...), with s = f / (2 + f).
  const Lanes f = (m - 1.0) + scaled_rest;
  const Lanes s = f / (2.0 + f);
  const Lanes z = s * s;
  const Lanes z2 = z * z;
  const Lanes odd = 2.0 / 3 + z2 * (2.0 / 7 + z2 * (2.0 / 11 + z2 * (2.0 / 15 + z2 * (2.0 / 19))));
  const Lanes even = 2.0 / 5 + z2 * (2.0 / 9 + z2 * (2.0 / 13 + z2 * (2.0 / 17)));
  return k * kLog2High + (f - (s * (f - z * (odd + z * even)) - k * kLog2Low));
}

/// Puts the logarithms of zero, infinity, NaN and negative x into `result`.
inline Lanes with_log_limits(Lanes x, Lanes result) {
  const Lanes not_positive = choose(x == 0.0, splat(-kInfinity), splat(kNaN));
  return choose(x < kInfinity, choose(x > 0.0, result, not_positive), x);
}

inline Lanes log_lanes(Lanes x) {
  const auto subnormal = x < 0x1p-1022;
  const Lanes shift = choose(subnormal, splat(-54), Lanes{});
  return with_log_limits(x, log_of_sum(choose(subnormal, x * 0x1p54, x), Lanes{}, shift));
}

inline Lanes log1p_lanes(Lanes x) {
  const Lanes sum = 1.0 + x;
  return with_log_limits(sum, log_of_sum(sum, x - (sum - 1.0), Lanes{}));
}

inline Lanes exp_lanes(Lanes x) {
  const auto underflows = x < -708.0;
  const Lanes y = choose(underflows, Lanes{}, choose(x > 710.0, splat(710), x));

  // y = k log(2) + r. Adding 1.5 * 2^52 rounds k, and leaves it in the low bits.
  const Lanes rounded = y * (1 / (kLog2High + kLog2Low)) + 0x1.8p52;
  const Lanes k = rounded - 0x1.8p52;
  const Lanes r = (y - k * kLog2High) - k * kLog2Low;

  // 2 exp(r), from the even and odd terms of its Taylor series.
  const Lanes z = r * r;
  Lanes even = 2.0 / 40320 + z * (2.0 / 3628800 + z * (2.0 / 479001600));
  Lanes odd = 2.0 / 362880 + z * (2.0 / 39916800 + z * (2.0 / 6227020800));
  even = 1.0 + z * (2.0 / 24 + z * (2.0 / 720 + z * even));
  odd = 2.0 / 6 + z * (2.0 / 120 + z * (2.0 / 5040 + z * odd));
  const Lanes twice = 2.0 + (2.0 * r + z * (even + r * odd));
  return choose(underflows, Lanes{}, twice * lanes((bits(rounded) + 1022) << 52));
}

template <Lanes (*function)(Lanes)>
void transform(double* x, std::ptrdiff_t n) {
  std::ptrdiff_t i = 0;
  for (; i + kLanes <= n; i += kLanes) store(x + i, function(load(x + i)));
  if (i == n) return;
  Lanes rest = splat(1);
  for (std::ptrdiff_t j = i; j < n; ++j) rest[j - i] = x[j];
  rest = function(rest);
  for (std::ptrdiff_t j = i; j < n; ++j) x[j] = rest[j - i];
}

/// Clenshaw's recurrence is a chain of dependent steps, so four chains run side by side.
inline void chebyshev_group(double* x, const double* coefficients, std::ptrdiff_t terms) {
  struct Chain {
    Lanes twice;
    Lanes last{};
    Lanes before{};
    explicit Chain(const double* from) : twice(2.0 * load(from)) {}
    void step(double coefficient) {
      const Lanes next = twice * last + (coefficient - before);
      before = last;
      last = next;
    }
    Lanes sum(double constant) const { return 0.5 * twice * last + (constant - before); }
  };
  Chain a(x);
  Chain b(x + kLanes);
  Chain c(x + 2 * kLanes);
  Chain d(x + 3 * kLanes);
  for (std::ptrdiff_t j = terms - 1; j > 0; --j) {
    a.step(coefficients[j]);
    b.step(coefficients[j]);
    c.step(coefficients[j]);
    d.step(coefficients[j]);
  }
  store(x, a.sum(coefficients[0]));
  store(x + kLanes, b.sum(coefficients[0]));
  store(x + 2 * kLanes, c.sum(coefficients[0]));
  store(x + 3 * kLanes, d.sum(coefficients[0]));
}

inline void chebyshev(double* x, std::ptrdiff_t n, const double* coefficients,
                      std::ptrdiff_t terms) {
  constexpr std::ptrdiff_t kGroup = 4 * kLanes;
  std::ptrdiff_t i = 0;
  for (; i + kGroup <= n; i += kGroup) chebyshev_group(x + i, coefficients, terms);
  if (i == n) return;
  std::array<double, kGroup> rest{};
  std::memcpy(rest.data(), x + i, (n - i) * sizeof(double));
  chebyshev_group(rest.data(), coefficients, terms);
  std::memcpy(x + i, rest.data(), (n - i) * sizeof(double));
}

inline double dot(const double* x, const double* y, std::ptrdiff_t n) {
  Lanes first{};
  Lanes second{};
  std::ptrdiff_t i = 0;
  for (; i + 2 * kLanes <= n; i += 2 * kLanes) {
    first += load(x + i) * load(y + i);
    second += load(x + i + kLanes) * load(y + i + kLanes);
  }
  first += second;
  double sum = 0;
  for (std::ptrdiff_t lane = 0; lane < kLanes; ++lane) sum += first[lane];
  for (; i < n; ++i) sum += x[i] * y[i];
  return sum;
}

inline void add_scaled(double* y, double factor, const double* x, std::ptrdiff_t n) {
  std::ptrdiff_t i = 0;
  for (; i + kLanes <= n; i += kLanes) store(y + i, load(y + i) + factor * load(x + i));
  for (; i < n; ++i) y[i] += factor * x[i];
}

inline void add_product(double* y, const double* x, const double* z, std::ptrdiff_t n) {
  std::ptrdiff_t i = 0;
  for (; i + kLanes <= n; i += kLanes) store(y + i, load(y + i) + load(x + i) * load(z + i));
  for (; i < n; ++i) y[i] += x[i] * z[i];
}

/// y = sum_j term(j, offset), for `Sums` vectors from `y` on. The sums run side by side in
/// registers: eight keep two multipliers busy while each addition takes four cycles.
template <std::ptrdiff_t Sums, class Term>
inline void accumulate(double* y, std::ptrdiff_t terms, const Term& term) {
  Lanes sums[Sums] = {};  // NOLINT(modernize-avoid-c-arrays): std::array would lose the alignment.
  for (std::ptrdiff_t j = 0; j < terms; ++j) {
#pragma GCC unroll 8
    for (std::ptrdiff_t k = 0; k < Sums; ++k) sums[k] += term(j, k * kLanes);
  }
#pragma GCC unroll 8
  for (std::ptrdiff_t k = 0; k < Sums; ++k) store(y + k * kLanes, sums[k]);
}

inline void combine(double* y, const double* factors, std::ptrdiff_t terms, const double* x,
                    std::ptrdiff_t stride, std::ptrdiff_t n) {
  std::ptrdiff_t i = 0;
  const auto term = [&](std::ptrdiff_t j, std::ptrdiff_t offset) {
    return factors[j] * load(x + j * stride + i + offset);
  };
  for (; i + 8 * kLanes <= n; i += 8 * kLanes) accumulate<8>(y + i, terms, term);
  for (; i + 2 * kLanes <= n; i += 2 * kLanes) accumulate<2>(y + i, terms, term);
  for (; i < n; ++i) {
    y[i] = 0;
    for (std::ptrdiff_t j = 0; j < terms; ++j) y[i] += factors[j] * x[j * stride + i];
  }
}

inline void sum_products(double* y, const double* a, std::ptrdiff_t a_stride, const double* b,
                         std::ptrdiff_t b_stride, std::ptrdiff_t terms, std::ptrdiff_t n) {
  for (std::ptrdiff_t i = 0; i < n; i += 8 * kLanes) {
    accumulate<8>(y + i, terms, [&](std::ptrdiff_t j, std::ptrdiff_t offset) {
      return load(a + j * a_stride + i + offset) * load(b + j * b_stride + i + offset);
    });
  }
}

inline Lanes magnitude(Lanes x) { return lanes(bits(x) << 1 >> 1); }

/// Missing values come at random, so a branch on each would cost more than the rest of a fit.
inline void zero_missing(double* values, double* weights, const double* given, std::ptrdiff_t n) {
  const auto step = [](Lanes& value, Lanes& weight) {
    const Lanes size = magnitude(value);
    const Lanes usable = choose(weight > 0.0, choose(weight < kInfinity, weight, Lanes{}), Lanes{});
    value = choose(size < kInfinity, value, Lanes{});
    weight = choose(size < kInfinity, usable, Lanes{});
  };
  std::ptrdiff_t i = 0;
  for (; i + kLanes <= n; i += kLanes) {
    Lanes value = load(values + i);
    Lanes weight = load(given + i);
    step(value, weight);
    store(values + i, value);
    store(weights + i, weight);
  }
  for (; i < n; ++i) {
    Lanes value = splat(values[i]);
    Lanes weight = splat(given[i]);
    step(value, weight);
    values[i] = value[0];
    weights[i] = weight[0];
  }
}

inline TricubeSums tricube_sums(const double* x, const double* y, const double* w, std::ptrdiff_t n,
                                double centre, double scale) {
  Lanes weights{};
  Lanes xs{};
  Lanes ys{};
  Lanes squares{};
  Lanes products{};
  const auto add = [&](Lanes offset, Lanes height, Lanes weight) {
    const Lanes distance = magnitude(offset) * scale;
    const Lanes near = 1.0 - distance * distance * distance;
    weight *= near * near * near;
    weights += weight;
    xs += weight * offset;
    ys += weight * height;
    squares += weight * offset * offset;
    products += weight * offset * height;
  };
  std::ptrdiff_t i = 0;
  for (; i + kLanes <= n; i += kLanes) add(load(x + i) - centre, load(y + i), load(w + i));
  for (; i < n; ++i) add(splat(x[i] - centre), splat(y[i]), splat(w[i] / kLanes));
  const auto total = [](Lanes parts) {
    double sum = 0;
    for (std::ptrdiff_t lane = 0; lane < kLanes; ++lane) sum += parts[lane];
    return sum;
  };
  return {total(weights), total(xs), total(ys), total(squares), total(products)};
}

inline constexpr Kernels kKernels{kName,
                                  transform<log_lanes>,
                                  transform<log1p_lanes>,
                                  transform<exp_lanes>,
                                  transform<square_root>,
                                  chebyshev,
                                  dot,
                                  add_scaled,
                                  add_product,
                                  combine,
                                  sum_products,
                                  zero_missing,
                                  tricube_sums};
