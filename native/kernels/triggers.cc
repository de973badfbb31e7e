#include "kernels/triggers.h"

namespace exg::EXG_ISA {

template <typename T>
TriggerCounts resampleTriggers(const T* in, size_t length, T* out, size_t outLength, double ratio) {
  TriggerPlacer placer({static_cast<int64_t>(length), static_cast<int64_t>(outLength), ratio});
  const auto fill = [&](int64_t from, int64_t to, double value) {
    std::fill(out + from, out + to, static_cast<T>(value));
  };
  for (int64_t begin = 0, end = 0; begin < placer.grid.length; begin = end) {
    for (end = begin + 1; end < placer.grid.length && in[end] == in[begin];) end++;
    const auto lastsTo = [&](int64_t sample) { return sample < end; };
    placer.add(begin, begin > 0 ? in[begin - 1] : 0, in[begin], lastsTo, fill);
  }
  placer.fillUpTo(placer.grid.outLength, 0, fill);
  return placer.counts;
}

template TriggerCounts resampleTriggers(const float*, size_t, float*, size_t, double);
template TriggerCounts resampleTriggers(const double*, size_t, double*, size_t, double);

}  // namespace exg::EXG_ISA
