// This folder is compiled as one unit, so that Eigen's headers are parsed once for all its files.
#include "mixed/likelihood.cpp"
#include "mixed/model.cpp"
#include "mixed/posterior.cpp"
#include "mixed/prior.cpp"
#include "mixed/small.cpp"
#include "mixed/structure.cpp"
#include "mixed/sums.cpp"
