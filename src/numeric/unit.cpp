// This folder is compiled as one unit, so that Eigen's headers are parsed once for all its files.
// kernels.cpp stays apart, since it must not see Eigen.
#include "numeric/chebyshev.cpp"
#include "numeric/cholesky.cpp"
#include "numeric/line_search.cpp"
#include "numeric/newton.cpp"
#include "numeric/parallel.cpp"
#include "numeric/quadrature.cpp"
#include "numeric/spline.cpp"
#include "numeric/student.cpp"

// This comes last, since Rmath.h defines macros with common names.
#include "numeric/select.cpp"
#include "numeric/special.cpp"
