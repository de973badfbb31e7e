#pragma once

#include <cstddef>
#include <functional>

namespace exg::EXG_ISA {

// Adds the dot product of each two of `rows` rows to the lower triangle of `sum`, which is `rows` square.
// Rows lie `stride` apart, and `length` is whole vectors. `meanwhile` is called every few hundred cycles, so
// that the caller can fetch its next rows.
void addRowProducts(const double* x, size_t rows, size_t length, size_t stride, double* sum,
                    const std::function<void()>& meanwhile);

}  // namespace exg::EXG_ISA
