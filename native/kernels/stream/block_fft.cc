#include "kernels/stream/block_fft.h"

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
