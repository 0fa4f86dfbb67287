// This folder is compiled as one unit, so that Eigen's headers are parsed once for all its files.
#include "lemma/fit.cpp"
#include "lemma/genes.cpp"
#include "lemma/likelihood.cpp"
#include "lemma/posterior.cpp"
#include "lemma/representatives.cpp"
