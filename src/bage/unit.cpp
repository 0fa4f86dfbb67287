// This folder is compiled as one unit, so that Eigen's headers are parsed once for all its files.
#include "bage/arrangements.cpp"
#include "bage/model.cpp"
#include "bage/permutation.cpp"
#include "bage/table.cpp"
