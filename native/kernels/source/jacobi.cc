#include "kernels/source/jacobi.h"

#include <algorithm>
#include <utility>

#include "kernels/simd.h"

// Jacobi's cyclic method, with a matrix in each lane.

namespace exg::EXG_ISA {
namespace {

using V = Vec<double>;
constexpr size_t L = kLanes<double>;
// It converges quadratically, in about four; only NaN gets this far.
constexpr int kMostSweeps = 12;

struct Lanes {
  V diagonal[3];
  V across[3];  // Entry r couples the two axes other than r.
  V vectors[9];

  // Turns the two axes other than R until nothing couples them.
  template <size_t R>
  EXG_INLINE void rotate() {
    constexpr size_t P = (R + 1) % 3, Q = (R + 2) % 3;
    const V gap = diagonal[Q] - diagonal[P], twice = 2 * across[R];
    const V root = squareRoot(gap * gap + twice * twice);
    const V tangent = root > 0 ? twice / (gap < 0 ? gap - root : gap + root) : V{};
    const V cosine = 1 / squareRoot(1 + tangent * tangent), sine = tangent * cosine;
    const auto turn = [&](V& p, V& q) { q = sine * std::exchange(p, cosine * p - sine * q) + cosine * q; };
    diagonal[P] -= tangent * across[R];
    diagonal[Q] += tangent * across[R];
    across[R] = V{};
    turn(across[Q], across[P]);
    for (size_t j = 0; j < 3; j++) turn(vectors[3 * P + j], vectors[3 * Q + j]);
  }

  bool isDiagonal() const {
    return sumLanes(across[0] * across[0] + across[1] * across[1] + across[2] * across[2]) < 1e-36;
  }
};

}  // namespace

void decomposeMany(const double* matrices, size_t count, Eigen3* out) {
  for (size_t first = 0; first < count; first += L) {
    const size_t lanes = std::min(L, count - first);
    Lanes m{};
    // Each is scaled to a trace of 1, so that no square overflows.
    double traces[L];
    for (size_t lane = 0; lane < lanes; lane++) {
      const double* a = matrices + 9 * (first + lane);
      traces[lane] = a[0] + a[4] + a[8];
      const double scale = traces[lane] > 1e-300 ? 1 / traces[lane] : 0;
      for (size_t r = 0; r < 3; r++) {
        m.diagonal[r][lane] = a[4 * r] * scale;
        m.across[r][lane] = a[(r + 1) % 3 * 3 + (r + 2) % 3] * scale;
        m.vectors[4 * r][lane] = 1;
      }
    }
    for (int sweep = 0; sweep < kMostSweeps && !m.isDiagonal(); sweep++) {
      m.rotate<0>();
      m.rotate<1>();
      m.rotate<2>();
    }
    for (size_t lane = 0; lane < lanes; lane++) {
      for (size_t i = 0; i < 3; i++) out[first + lane].values[i] = m.diagonal[i][lane] * traces[lane];
      for (size_t i = 0; i < 9; i++) out[first + lane].vectors[i] = m.vectors[i][lane];
    }
  }
}

}  // namespace exg::EXG_ISA
