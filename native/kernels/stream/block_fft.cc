#include "kernels/stream/block_fft.h"

#include "kernels/avx512.h"

// A part is the samples' polynomial modulo x^size - c. Part p splits into the parts 4p to 4p + 3, whose c are
// w, -w, -iw and iw for a fourth root w of its own. The two halves are the parts 0 and 1.

namespace exg::EXG_ISA {
namespace {

EXG_INLINE Frame loaded(const Frame& frame) { return {inRegister(frame.r), inRegister(frame.i)}; }
EXG_INLINE void put(Frame& to, const Frame& value) { to.r = value.r, to.i = value.i; }
EXG_INLINE Frame minusITimes(const Frame& a, const Frame& b) { return {a.r + b.i, a.i - b.r}; }
EXG_INLINE Frame plusITimes(const Frame& a, const Frame& b) { return {a.r - b.i, a.i + b.r}; }

template <bool kForward, typename Twiddles>
EXG_INLINE void butterfly(Frame* x, size_t stride, const Twiddles& w) {
  Frame &x0 = x[0], &x1 = x[stride], &x2 = x[2 * stride], &x3 = x[3 * stride];
  if constexpr (kForward) {
    const Frame a = loaded(x0), c = loaded(x2) * w.twice, evenSum = a + c, evenRest = a - c;
    const Frame b = loaded(x1) * w.once, d = loaded(x3) * w.thrice, oddSum = b + d, oddRest = b - d;
    put(x0, evenSum + oddSum), put(x1, evenSum - oddSum);
    put(x2, minusITimes(evenRest, oddRest)), put(x3, plusITimes(evenRest, oddRest));
  } else {
    const Frame a = loaded(x0), b = loaded(x1), evenSum = a + b, oddSum = a - b;
    const Frame c = loaded(x2), d = loaded(x3), evenRest = c + d, turned = c - d;
    put(x0, evenSum + evenRest), put(x2, (evenSum - evenRest).timesConjugate(w.twice));
    put(x1, plusITimes(oddSum, turned).timesConjugate(w.once));
    put(x3, minusITimes(oddSum, turned).timesConjugate(w.thrice));
  }
}

#ifdef EXG_AVX512
using Wide = avx512::Two<double>;

// `butterfly`, with a frame in one register.
template <bool kForward, typename Twiddles>
EXG_AVX512_INLINE void wideButterfly(Wide& x0, Wide& x1, Wide& x2, Wide& x3, const Twiddles& w) {
  using namespace avx512;
  Factor<double> once, twice, thrice;
  once.set(w.once), twice.set(w.twice), thrice.set(w.thrice);
  if constexpr (kForward) {
    const Wide c = twice.times(x2), b = once.times(x1), d = thrice.times(x3);
    const Wide evenSum = x0 + c, evenRest = x0 - c, oddSum = b + d, turned = swapHalves(b - d);
    x0 = evenSum + oddSum, x1 = evenSum - oddSum;
    x2 = evenRest + turned * turn<double>(), x3 = evenRest - turned * turn<double>();
  } else {
    const Wide evenSum = x0 + x1, oddSum = x0 - x1, evenRest = x2 + x3, turned = swapHalves(x2 - x3);
    x0 = evenSum + evenRest, x2 = twice.conjugateTimes(evenSum - evenRest);
    x1 = once.conjugateTimes(oddSum - turned * turn<double>());
    x3 = thrice.conjugateTimes(oddSum + turned * turn<double>());
  }
}

// `BlockFft::split`. The last two levels of a part stay in the registers.
template <bool kForward, typename Twiddles>
EXG_AVX512 void splitWide(Frame* data, size_t size, size_t part, const Twiddles* twiddles,
                          FetchQueue& queue) {
  using namespace avx512;
  const size_t stride = size / 4;
  const Twiddles w = twiddles[part];
  if (size == 16) {
    Wide x[16];
#pragma GCC unroll 16
    for (size_t i = 0; i < 16; i++) x[i] = loadTwo<double>(data + i);
#pragma GCC unroll 8
    for (size_t step = 0; step < 8; step++) {
      const size_t j = step % 4;
      queue.fetch();
      if ((step < 4) == kForward) {
        wideButterfly<kForward>(x[j], x[j + 4], x[j + 8], x[j + 12], w);
      } else {
        wideButterfly<kForward>(x[4 * j], x[4 * j + 1], x[4 * j + 2], x[4 * j + 3], twiddles[4 * part + j]);
      }
    }
#pragma GCC unroll 16
    for (size_t i = 0; i < 16; i++) storeTwo(data + i, x[i]);
    return;
  }
  for (size_t j = 0; !kForward && j < 4; j++)
    splitWide<false>(data + j * stride, stride, 4 * part + j, twiddles, queue);
  for (Frame* at = data; at < data + stride; at++) {
    queue.fetch();
    Wide x[4];
#pragma GCC unroll 4
    for (size_t j = 0; j < 4; j++) x[j] = loadTwo<double>(at + j * stride);
    wideButterfly<kForward>(x[0], x[1], x[2], x[3], w);
#pragma GCC unroll 4
    for (size_t j = 0; j < 4; j++) storeTwo(at + j * stride, x[j]);
  }
  for (size_t j = 0; kForward && j < 4; j++)
    splitWide<true>(data + j * stride, stride, 4 * part + j, twiddles, queue);
}
#endif

}  // namespace

BlockFft::BlockFft(size_t block) : block_(block) {
  constexpr size_t kQuarters[] = {0, 2, 1, 3};
  const size_t length = 2 * block;
  const UnitRoots roots(length);
  std::vector<size_t> powers;  // Of the root that each part's w is.
  for (size_t part = 0; part < block / 2; part++) {
    powers.push_back(((part < 4 ? 0 : powers[part / 4]) + kQuarters[part % 4] * length / 4) / 4);
    twiddles_.push_back({roots(powers[part]), roots(2 * powers[part]), roots(3 * powers[part])});
  }
}

// Depth first, so that most passes stay in the first cache.
template <bool kForward>
void BlockFft::split(Frame* data, size_t size, size_t part, FetchQueue& queue) const {
#ifdef EXG_AVX512
  if (usesAvx512()) return splitWide<kForward>(data, size, part, twiddles_.data(), queue);
#endif
  const size_t stride = size / 4;
  const auto splitQuarters = [&] {
    for (size_t j = 0; stride > 4 && j < 4; j++)
      split<kForward>(data + j * stride, stride, 4 * part + j, queue);
    for (size_t j = 0; stride == 4 && j < 4; j++) {
      queue.fetch();
      butterfly<kForward>(data + 4 * j, 1, twiddles_[4 * part + j]);
    }
  };
  if (!kForward) splitQuarters();
  const Twiddles w = twiddles_[part];
  for (size_t i = 0; i < stride; i++) {
    queue.fetch();
    butterfly<kForward>(data + i, stride, w);
  }
  if (kForward) splitQuarters();
}

void BlockFft::forward(const Frame* earlier, const Frame* later, Frame* bins, FetchQueue& queue) const {
  for (size_t i = 0; i < block_; i++) {
    const Frame a = loaded(earlier[i]), b = loaded(later[i]);
    put(bins[i], a + b), put(bins[block_ + i], a - b);
  }
  for (size_t half = 0; half < 2; half++) split<true>(bins + half * block_, block_, half, queue);
}

void BlockFft::inverse(Frame* bins, Frame* later, FetchQueue& queue) const {
  for (size_t half = 0; half < 2; half++) split<false>(bins + half * block_, block_, half, queue);
  for (size_t i = 0; i < block_; i++) put(later[i], bins[i] - bins[block_ + i]);
}

}  // namespace exg::EXG_ISA
