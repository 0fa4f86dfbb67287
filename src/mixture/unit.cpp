// This folder is compiled as one unit, so that Eigen's headers are parsed once for all its files.
#include "mixture/nonnegative.cpp"
#include "mixture/squarem.cpp"
#include "mixture/weights.cpp"
