// This folder is compiled as one unit, so that Eigen's headers are parsed once for all its files.
#include "effect/fit.cpp"
#include "effect/noise.cpp"
#include "effect/posterior.cpp"
#include "effect/quantiles.cpp"
#include "effect/shrink.cpp"
#include "effect/standard.cpp"
#include "effect/update.cpp"
