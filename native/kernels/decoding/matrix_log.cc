// Each lane of a vector holds a matrix of its own. Eigen takes them one by one, and on matrices this small it
// spends its time waiting for square roots and divisions.

#include "kernels/decoding/matrix_log.h"

#include <algorithm>
#include <limits>

#include "kernels/simd.h"
#include "runtime/scratch.h"

namespace exg::EXG_ISA {
namespace {

using V = Vec<double>;
constexpr size_t L = kLanes<double>;
constexpr double kTiny = 1e-290;
// Of the largest eigenvalue, or of the mean's 1: anything below is rounding.
constexpr double kSingular = 1e-13;
constexpr size_t kMostSweeps = 60;

EXG_INLINE V magnitude(V v) { return larger(v, -v); }

// out[i][j] = the sum over k of a[k][i] b[k][j], for all j or for those from i on.
template <bool kUpper, typename A>
void crossProducts(const A* a, const V* b, size_t n, V* out) {
  constexpr size_t kHeight = 2, kWidth = 4;
  for (size_t top = 0; top < n; top += kHeight) {
    const size_t is[kHeight] = {top, std::min(top + 1, n - 1)};
    for (size_t left = kUpper ? top : 0; left < n; left += kWidth) {
      size_t js[kWidth];
      for (size_t j = 0; j < kWidth; j++) js[j] = std::min(left + j, n - 1);
      V sums[kHeight][kWidth] = {};
      for (size_t row = 0; row < n * n; row += n) {
        for (size_t i = 0; i < kHeight; i++) {
          for (size_t j = 0; j < kWidth; j++) sums[i][j] += a[row + is[i]] * b[row + js[j]];
        }
      }
      for (size_t i = 0; i < kHeight; i++) {
        for (size_t j = 0; j < kWidth; j++) out[is[i] * n + js[j]] = sums[i][j];
      }
    }
  }
}

// Householder's reduction of the upper triangle of `a` to a diagonal d and the band e beside it, with a = zᵀ
// t z (Golub and Van Loan, 8.3.1). `work` has 2 n entries.
void tridiagonalize(V* a, size_t n, V* d, V* e, V* z, V* work) {
  V *const w = work, *const gains = work + n;
  for (size_t k = 0; k + 1 < n; k++) {
    V* const v = a + k * n;
    V squares{};
    for (size_t i = k + 1; i < n; i++) squares += v[i] * v[i];
    const V norm = squareRoot(squares);
    e[k] = v[k + 1] > 0 ? -norm : norm;
    const V half = squares - e[k] * v[k + 1];
    const V gain = gains[k] = half > kTiny ? 1 / half : V{};
    v[k + 1] -= e[k];
    std::fill(w + k + 1, w + n, V{});
    V along{};
    for (size_t i = k + 1; i < n; i++) {
      const V *const row = a + i * n, own = v[i];
      V sum = w[i] + row[i] * own;
      for (size_t j = i + 1; j < n; j++) {
        sum += row[j] * v[j];
        w[j] += row[j] * own;
      }
      w[i] = sum * gain;
      along += w[i] * own;
    }
    along *= 0.5 * gain;
    for (size_t i = k + 1; i < n; i++) w[i] -= along * v[i];
    for (size_t i = k + 1; i < n; i++) {
      const V vi = v[i], wi = w[i];
      for (size_t j = i; j < n; j++) a[i * n + j] = a[i * n + j] - vi * w[j] - wi * v[j];
    }
  }
  e[n - 1] = V{};
  std::fill_n(z, n * n, V{});
  for (size_t i = 0; i < n; i++) {
    d[i] = a[i * n + i];
    z[i * n + i] = splat(1.0);
  }
  for (size_t k = n - 1; k-- > 0;) {
    const V* const v = a + k * n;
    for (V* row = z + (k + 1) * n; row < z + n * n; row += n) {
      V sum{};
      for (size_t j = k + 1; j < n; j++) sum += row[j] * v[j];
      sum *= gains[k];
      for (size_t j = k + 1; j < n; j++) row[j] -= sum * v[j];
    }
  }
}

// Rotates a row of n and the next.
EXG_INLINE void rotate(V* upper, size_t n, V cosine, V sine) {
  V* const lower = upper + n;
  for (size_t j = 0; j < n; j++) {
    const V x = upper[j], y = lower[j];
    upper[j] = cosine * x - sine * y;
    lower[j] = sine * x + cosine * y;
  }
}

// One implicit QL sweep with Wilkinson's shift, from each lane's own `end` up to `first`. Elsewhere a lane is
// rotated by an angle of exactly 0. Returns false if every lane has its eigenvalue at `first` already.
bool sweep(V* d, V* e, V* z, size_t n, size_t first) {
  const V one = splat(1.0);
  V end = splat<double>(n - 1), last = d[n - 1];
  for (size_t i = n - 1; i-- > first;) {
    const V floor = std::numeric_limits<double>::epsilon() * (magnitude(d[i]) + magnitude(d[i + 1]));
    const auto isCoupled = magnitude(e[i]) > floor;
    end = isCoupled ? end : splat<double>(i);
    last = isCoupled ? last : d[i];
  }
  const auto from = static_cast<size_t>(largestLane(end));
  if (from == first) return false;
  const V slope = (d[first + 1] - d[first]) / (2 * e[first]), root = squareRoot(slope * slope + 1);
  V lead = last - d[first] + e[first] / (slope + (slope < 0 ? -root : root));
  V sine = one, cosine = one, moved{}, lastSine{}, lastCosine{};
  for (size_t i = from; i-- > first;) {
    const auto isOn = splat<double>(i) < end;
    const V bulge = sine * e[i], band = cosine * e[i], square = bulge * bulge + lead * lead,
            length = squareRoot(square);
    const auto turns = isOn & (square > kTiny);
    const V inverse = length * (1 / square), s = turns ? bulge * inverse : V{},
            c = turns ? lead * inverse : one;
    const V below = d[i + 1] - moved, mixed = (d[i] - below) * s + 2 * c * band;
    e[i + 1] = isOn ? (splat<double>(i + 1) < end ? length : V{}) : e[i + 1];
    moved = isOn ? s * mixed : moved;
    d[i + 1] = isOn ? below + moved : d[i + 1];
    lead = isOn ? c * mixed - band : lead;
    sine = isOn ? s : sine;
    cosine = c;
    // A step late, so that it runs while this step's square root is awaited.
    if (i + 1 < from) rotate(z + (i + 1) * n, n, lastCosine, lastSine);
    lastCosine = c;
    lastSine = s;
  }
  rotate(z + first * n, n, lastCosine, lastSine);
  d[first] -= moved;
  e[first] = splat<double>(first) < end ? lead : e[first];
  return true;
}

}  // namespace

void whitenedLogs(const Whitening& whitening, const double* matrices, size_t count, double* logs,
                  uint8_t* faulty) {
  const size_t n = whitening.size, cells = n * n, triangle = n * (n + 1) / 2;
  const Scratch<V> memory(3 * cells + 4 * n);
  V *const a = memory.data(), *const b = a + cells, *const z = b + cells, *const d = z + cells,
           *const e = d + n;
  const Scratch<double> transposed(cells);
  for (size_t i = 0; i < cells; i++) transposed[i] = whitening.whitener[i % n * n + i / n];
  for (size_t at = 0; at < count; at += L) {
    const size_t lanes = std::min(L, count - at);
    for (size_t lane = 0; lane < L; lane++) {
      const double* const own = matrices + (at + std::min(lane, lanes - 1)) * cells;
      for (size_t i = 0; i < cells; i++) a[i][lane] = own[i];
    }
    V skew{}, trace{};
    for (size_t i = 0; i < n; i++) {
      trace += a[i * n + i];
      for (size_t j = 0; j < i; j++) skew = larger(skew, magnitude(a[i * n + j] - a[j * n + i]));
    }
    crossProducts<false>(transposed.data(), a, n, b);
    for (size_t i = 0; i < n; i++) {
      for (size_t j = 0; j < n; j++) z[j * n + i] = b[i * n + j];
    }
    crossProducts<true>(transposed.data(), z, n, a);
    for (size_t i = 0; i < cells; i++) a[i] += whitening.fill[i];

    tridiagonalize(a, n, d, e, z, e + n);
    for (size_t first = 0; first + 1 < n; first++) {
      for (size_t done = 0; done < kMostSweeps && sweep(d, e, z, n, first);) done++;
    }
    V top = splat(1.0);
    for (size_t k = 0; k < n; k++) top = larger(d[k], top);
    auto isSound = skew <= 1e-6 * trace;
    for (size_t k = 0; k < n; k++) {
      isSound &= (d[k] > kSingular * top) & (magnitude(e[k]) < 1e-12 * top);
      V logarithm{};
      for (size_t lane = 0; lane < lanes; lane++) logarithm[lane] = isSound[lane] ? std::log(d[k][lane]) : 0;
      for (size_t j = 0; j < n; j++) b[k * n + j] = logarithm * z[k * n + j];
    }
    crossProducts<true>(z, b, n, a);
    for (size_t lane = 0; lane < lanes; lane++) {
      faulty[at + lane] = !isSound[lane];
      double* to = logs + (at + lane) * triangle;
      for (size_t i = 0; i < n; i++) {
        for (size_t j = i; j < n; j++) *to++ = a[i * n + j][lane];
      }
    }
  }
}

}  // namespace exg::EXG_ISA
