// This folder is compiled as one unit, so that Eigen's headers are parsed once for all its files.
#include "weights/counts.cpp"
#include "weights/lowess.cpp"
#include "weights/samples.cpp"
#include "weights/tmm.cpp"
#include "weights/voom.cpp"
#include "weights/zeros.cpp"
