#include "lemma/fit.cpp"
#include "lemma/genes.cpp"
#include "lemma/likelihood.cpp"
#include "lemma/posterior.cpp"
