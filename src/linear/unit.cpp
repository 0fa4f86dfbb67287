// This folder is compiled as one unit, so that Eigen's headers are parsed once for all its files.
#include "linear/basis.cpp"
#include "linear/batch.cpp"
#include "linear/joint_test.cpp"
#include "linear/qr.cpp"
#include "linear/separate.cpp"
#include "linear/shared.cpp"
#include "linear/tile.cpp"
