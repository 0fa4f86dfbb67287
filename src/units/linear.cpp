#include "linear/joint_test.cpp"
#include "linear/qr.cpp"
#include "linear/separate.cpp"
#include "linear/shared.cpp"
