// Bindings for vash().
#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "bindings.h"
#include "variance/posterior/log_odds.h"
#include "variance/posterior/moderate.h"
#include "variance/posterior/null.h"
#include "variance/prior/prior.h"
#include "variance/prior/trend.h"
#include "variance/screen/repeats.h"
#include "variance/screen/rounding.h"
#include "variance/screen/screen.h"
#include "variance/summary/summary.h"

namespace {

using Rcpp::Named;

/// A summary in R is a matrix with one row per cell: band, bin, df_sum, then the power sums.
/// Its origin is an attribute, or else 0.
constexpr int kCellColumns = 3 + std::tuple_size_v<vash::PowerSums>;

vash::Summary to_summary(const Rcpp::NumericMatrix& cells) {
  if (cells.ncol() != kCellColumns) Rcpp::stop("the summary has the wrong number of columns");
  vash::Summary summary(cells.hasAttribute("origin") ? Rcpp::as<double>(cells.attr("origin")) : 0);
  for (int i = 0; i < cells.nrow(); ++i) {
    vash::Cell cell{static_cast<int>(cells(i, 0)), static_cast<int>(cells(i, 1)), cells(i, 2), {}};
    for (int j = 3; j < kCellColumns; ++j) cell.sums[j - 3] = cells(i, j);
    summary.add(cell);
  }
  return summary;
}

Rcpp::NumericMatrix to_cells(const vash::Summary& summary) {
  Rcpp::NumericMatrix cells(static_cast<int>(summary.cells().size()), kCellColumns);
  for (int i = 0; i < cells.nrow(); ++i) {
    const vash::Cell& cell = summary.cells()[i];
    cells(i, 0) = cell.band;
    cells(i, 1) = cell.bin;
    cells(i, 2) = cell.df_sum;
    for (int j = 3; j < kCellColumns; ++j) cells(i, j) = cell.sums[j - 3];
  }
  return cells;
}

double genes_above(const std::vector<vash::Node>& nodes, double floor) {
  double above = 0;
  for (const vash::Node& node : vash::nodes_above(nodes, floor)) above += node.count;
  return std::round(above);
}

Rcpp::IntegerVector to_codes(const std::vector<vash::Reason>& reasons) {
  Rcpp::IntegerVector codes(Rcpp::no_init(static_cast<R_xlen_t>(reasons.size())));
  std::transform(reasons.begin(), reasons.end(), codes.begin(),
                 [](vash::Reason reason) { return static_cast<int>(reason); });
  return codes;
}

/// From the list that prior_options() makes in R.
vash::PriorOptions to_prior_options(const Rcpp::List& from, int threads) {
  const std::map<std::string, vash::PriorKind> kinds{{"auto", vash::PriorKind::kAdaptive},
                                                     {"variance", vash::PriorKind::kVariance},
                                                     {"precision", vash::PriorKind::kPrecision},
                                                     {"either", vash::PriorKind::kEither},
                                                     {"none", vash::PriorKind::kAnyShape}};
  const auto numbers = [&](const char* name) { return vash::to_vector(from[name]); };
  const auto flag = [&](const char* name) { return Rcpp::as<bool>(from[name]); };
  vash::PriorOptions options;
  options.kind = kinds.at(Rcpp::as<std::string>(from["kind"]));
  options.single_component = flag("singlecomp");
  options.fix_given = flag("fixg");
  options.grid.random_start = numbers("random_start");
  options.control.max_iterations = Rcpp::as<int>(from["maxiter"]);
  options.control.execution = vash::r_execution(threads);

  const vash::Vector mode = numbers("priormode");
  if (mode.size() > 0)
    (flag("estpriormode") ? options.grid.trial_mode : options.control.mode) = mode[0];
  options.mode_of_single = mode.size() == 0 && !flag("estpriormode");

  const Rcpp::List given = from["g"];
  const vash::Vector pseudo_counts = numbers("pseudo_counts");
  if (pseudo_counts.size() != (given.size() > 0 ? Rf_xlength(given["pi"]) : 2)) {
    Rcpp::stop("the penalty does not match the prior in size");
  }
  if (given.size() > 0) {
    options.given = vash::to_mixture(given);
    options.given_pseudo_counts = pseudo_counts;
  } else {
    options.grid.pseudo_count = pseudo_counts[1];
    options.grid.first_pseudo_count = pseudo_counts[0] - pseudo_counts[1];
  }
  return options;
}

std::string family_name(vash::Family family) {
  if (family == vash::Family::kNone) return "none";
  return family == vash::Family::kVariance ? "variance" : "precision";
}

Rcpp::List describe(const vash::FittedPrior& prior) {
  const vash::PriorFit& fit = prior.fit;
  return Rcpp::List::create(Named("g") = vash::to_r(fit.mixture),
                            Named("family") = family_name(fit.family),
                            Named("loglik") = fit.log_likelihood, Named("gap") = fit.optimality_gap,
                            Named("niter") = fit.iterations, Named("converged") = fit.converged,
                            Named("single") = vash::to_r(prior.single.mixture),
                            Named("gain") = prior.gain, Named("low_outliers") = prior.low_outliers);
}

/// Allocates the results that R asks for by name.
class Results {
 public:
  Results(const std::vector<std::string>& wanted, vash::Index genes)
      : wanted_(wanted), genes_(genes) {}

  bool wants(const std::string& name) const {
    return std::find(wanted_.begin(), wanted_.end(), name) != wanted_.end();
  }

  /// A vector, or with `columns` a matrix. Null if it is not wanted.
  double* add(const std::string& name, int columns = -1,
              const Rcpp::RObject& dimnames = R_NilValue) {
    if (!wants(name)) return nullptr;
    Rcpp::NumericVector values(Rcpp::no_init(genes_ * std::abs(columns)));
    if (columns >= 0) values.attr("dim") = Rcpp::IntegerVector{static_cast<int>(genes_), columns};
    if (!dimnames.isNULL()) values.attr("dimnames") = dimnames;
    list.push_back(values, name);
    return values.begin();
  }

  Rcpp::List list;

 private:
  const std::vector<std::string>& wanted_;
  vash::Index genes_;
};

}  // namespace

// A summary with the origin 0, which can be merged with others.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_summarise(const Rcpp::List& variances) {
  vash::Summary summary(0);
  summary.add(vash::variances_view(variances), 0, vash::r_execution(1));
  return to_cells(summary);
}

// `average` has a value for each gene, or none. `reasons` count from 0, if any gene has one.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_screen(const Rcpp::List& variances, const Rcpp::NumericVector& average,
                       double least_floor, bool search_floor, bool find_ties) {
  const vash::Variances data = vash::variances_view(variances);
  std::optional<vash::PerGene> known;
  if (average.size() == data.size) known = vash::per_gene(average);
  const vash::Screen screen =
      vash::screen_genes(data, known, {least_floor, search_floor, find_ties}, vash::r_execution(1));
  Rcpp::NumericMatrix cells = to_cells(screen.summary);
  cells.attr("origin") = screen.summary.origin();
  const auto count = [&](vash::Reason reason) {
    return static_cast<double>(std::count(screen.reasons.begin(), screen.reasons.end(), reason));
  };
  Rcpp::List result = Rcpp::List::create(
      Named("floor") = screen.floor, Named("cells") = cells,
      Named("used") = genes_above(screen.summary.nodes(), screen.floor),
      Named("zeros") = count(vash::Reason::kRounding), Named("ties") = count(vash::Reason::kTied));
  if (count(vash::Reason::kUsed) < static_cast<double>(data.size)) {
    result.push_back(to_codes(screen.reasons), "reasons");
  }
  return result;
}

// `codes` are the reasons of core_screen(), or empty if it left no gene out.
// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector core_mark_low_outliers(const Rcpp::List& variances,
                                           const Rcpp::IntegerVector& codes, int count) {
  const vash::Variances data = vash::variances_view(variances);
  std::vector<vash::Reason> reasons(data.size);
  for (vash::Index i = 0; i < codes.size(); ++i) reasons.at(i) = vash::Reason{codes[i]};
  vash::mark_low_outliers(data, count, reasons);
  return to_codes(reasons);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_merge_cells(const Rcpp::NumericMatrix& cells) {
  return to_cells(to_summary(cells));
}

// The family and the mode of a prior.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_prior_mode(const Rcpp::List& prior, bool prefer_precision) {
  const vash::Mixture mixture = vash::to_mixture(prior);
  const vash::Family family = vash::family_of(
      mixture, prefer_precision ? vash::Family::kPrecision : vash::Family::kVariance);
  return Rcpp::List::create(Named("family") = family_name(family),
                            Named("mode") = vash::mode_of(mixture, family));
}

// The floor for rounding error in merged summaries, and the number of genes above it.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_rounding_floor(const Rcpp::NumericMatrix& cells, double least_floor, bool search) {
  const std::vector<vash::Node> nodes = to_summary(cells).nodes();
  const double floor = std::max(search ? vash::rounding_floor(nodes) : 0, least_floor);
  return Rcpp::List::create(Named("floor") = floor, Named("used") = genes_above(nodes, floor));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_fit_prior(const Rcpp::NumericMatrix& cells, double floor, const Rcpp::List& options,
                          int threads) {
  const std::vector<vash::Node> nodes = vash::nodes_above(to_summary(cells).nodes(), floor);
  return describe(vash::fit_prior(nodes, to_prior_options(options, threads)));
}

// [[Rcpp::export(rng = false)]]
bool core_has_repeats(const Rcpp::NumericVector& values, int times) {
  return vash::has_repeats(vash::per_gene(values), values.size(), times);
}

// Each of `columns` is a vector of doubles, which gets a spline, or a matrix of them.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_fit_trend(const Rcpp::List& variances, const Rcpp::List& columns, double floor,
                          const Rcpp::List& options, int threads) {
  const vash::Variances data = vash::variances_view(variances);
  std::vector<vash::Covariate> covariates;
  for (const Rcpp::RObject values : columns) {
    if (TYPEOF(values) != REALSXP || Rf_nrows(values) != data.size || Rf_ncols(values) < 1) {
      Rcpp::stop("a covariate must have doubles for each gene");
    }
    covariates.push_back(
        {{REAL_RO(values), data.size, Rf_ncols(values)}, Rf_isMatrix(values) == FALSE});
  }
  const vash::TrendFit fit =
      vash::fit_trend(data, covariates, floor, to_prior_options(options, threads));
  Rcpp::List result = describe(fit.prior);
  result.push_back(vash::to_r(fit.trend), "trend");
  result.push_back(vash::to_r(fit.curves), "curves");
  result.push_back(vash::to_r(fit.terms), "terms");
  result.push_back(vash::to_r(fit.gains), "gains");
  result.push_back(vash::to_r(fit.added_df), "added_df");
  result.push_back(fit.converged, "trend_converged");
  return result;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_moderate(const Rcpp::List& variances, const Rcpp::List& prior,
                         const std::vector<std::string>& wanted,
                         const Rcpp::NumericMatrix& estimates, const Rcpp::NumericMatrix& unscaled,
                         const Rcpp::NumericVector& mean_squares, int rank,
                         const Rcpp::NumericVector& threshold, double significance, double floor,
                         int threads) {
  const vash::Variances data = vash::variances_view(variances);
  const vash::Mixture mixture = vash::to_mixture(prior);
  vash::TestRequest request{{}, {}, {}, significance, floor};
  if (threshold.size() != 1 && threshold.size() != data.size)
    Rcpp::stop("the thresholds do not match the variances in size");
  if (threshold.size() > 1 || threshold[0] > 0) request.threshold = vash::per_gene(threshold);
  if (rank > 0) {
    if (mean_squares.size() != data.size) Rcpp::stop("there must be a mean square for each gene");
    request.hypothesis = {vash::per_gene(mean_squares), rank};
  }
  const int tests = estimates.ncol();
  const bool fits = estimates.nrow() == data.size && unscaled.ncol() == tests &&
                    (unscaled.nrow() == data.size || unscaled.nrow() == 1);
  if (tests > 0 && !fits) Rcpp::stop("the coefficients do not match the variances in size");
  for (int j = 0; j < tests; ++j) {
    request.coefficients.push_back(
        {vash::per_gene_column(estimates, j), vash::per_gene_column(unscaled, j)});
  }

  Results results(wanted, data.size);
  request.totals = results.wants("loglik");
  const auto components = static_cast<int>(mixture.size());
  vash::ModerationOutput output;
  output.variance = results.add("variance");
  output.t = results.add("t", tests, estimates.attr("dimnames"));
  output.p_value = results.add("p_value", tests, estimates.attr("dimnames"));
  if (rank > 0) {
    output.f = results.add("f");
    output.f_p_value = results.add("f_p_value");
  }
  output.critical_t = results.add("critical_t");
  output.total_df = results.add("total_df");
  output.weight = results.add("weight", components);
  output.shape = results.add("shape", components);
  output.rate = results.add("rate", components);

  const vash::ModerationTotals totals =
      vash::moderate(data, mixture, request, output, vash::r_execution(threads));
  if (!request.totals) return results.list;
  results.list.push_back(totals.log_likelihood, "loglik");
  results.list.push_back(totals.counted, "nobs");
  results.list.push_back(totals.zeros, "zeros");
  return results.list;
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_log_odds(const Rcpp::List& variances, const Rcpp::List& prior,
                         const Rcpp::NumericMatrix& t, const Rcpp::NumericMatrix& p_value,
                         const Rcpp::NumericMatrix& unscaled, double proportion,
                         const Rcpp::NumericVector& limits, int threads) {
  const vash::Variances data = vash::variances_view(variances);
  for (const Rcpp::NumericMatrix& table : {t, p_value, unscaled}) {
    if (table.nrow() != data.size || table.ncol() != t.ncol()) {
      Rcpp::stop("the tests do not match the variances in size");
    }
  }
  Rcpp::NumericMatrix lods(Rcpp::no_init(t.nrow(), t.ncol()));
  std::vector<vash::TestedCoefficient> tests;
  tests.reserve(t.ncol());
  for (int j = 0; j < t.ncol(); ++j) {
    tests.push_back({vash::per_gene_column(t, j), vash::per_gene_column(p_value, j),
                     vash::per_gene_column(unscaled, j),
                     lods.begin() + static_cast<vash::Index>(j) * t.nrow()});
  }
  const vash::Vector effect_variances =
      vash::log_odds(data, prior.size() > 0 ? vash::to_mixture(prior) : vash::Mixture(), tests,
                     {proportion, limits.at(0), limits.at(1)}, vash::r_execution(threads));
  lods.attr("dimnames") = t.attr("dimnames");
  return Rcpp::List::create(Named("lods") = lods,
                            Named("var.prior") = vash::to_r(effect_variances));
}

// P(F > f) with `rank` and `df` degrees of freedom, in a tenth of the time of R's pf().
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_f_tails(const Rcpp::NumericVector& f, int rank,
                                 const Rcpp::NumericVector& df, int threads) {
  if (f.size() != df.size() || rank < 1) Rcpp::stop("each statistic must have degrees of freedom");
  Rcpp::NumericVector tails(Rcpp::no_init(f.size()));
  vash::upper_f_tails(vash::per_gene(f), rank, vash::per_gene(df), f.size(), tails.begin(),
                      vash::r_execution(threads));
  return tails;
}
