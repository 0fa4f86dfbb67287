#include "bage/arrangements.cpp"
#include "bage/model.cpp"
#include "bage/permutation.cpp"
#include "bage/table.cpp"
