#include "mixture/nonnegative.cpp"
#include "mixture/squarem.cpp"
#include "mixture/weights.cpp"
