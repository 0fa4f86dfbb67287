// This folder is compiled as one unit, so that Eigen's headers are parsed once for all its files.
#include "repeated/conditional.cpp"
#include "repeated/grid_fit.cpp"
#include "repeated/model.cpp"
#include "repeated/posterior.cpp"
