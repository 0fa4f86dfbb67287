// The bindings are compiled as one unit, so that Rcpp's and Eigen's headers are parsed once.
#include "ash_bindings.cpp"
#include "bage_bindings.cpp"
#include "bindings.cpp"
#include "lemma_bindings.cpp"
#include "linear_bindings.cpp"
#include "repeated_bindings.cpp"
#include "vash_bindings.cpp"
#include "weights_bindings.cpp"
