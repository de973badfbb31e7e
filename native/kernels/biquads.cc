#include "kernels/biquads.h"

#include <algorithm>

namespace exg::EXG_ISA {

Biquads::Biquads(Span<const double> sections) {
  require(sections.size > 0 && sections.size % 6 == 0, "sections must be rows of six");
  for (const double* row = sections.begin(); row < sections.end(); row += 6) {
    const double gain = row[0] == row[2] && row[0] != 0 ? row[0] : 1;
    sections_.push_back({row[0] / gain, row[1] / gain, row[2] / gain, row[4], row[5], gain});
    gainAtZeroHz_ *= (row[0] + row[1] + row[2]) / (1 + row[4] + row[5]);
  }
}

// A section waits for its own last output, so two of them take little longer than one.
template <size_t kSections, bool kUnitEnds>
void Biquads::pass(const Section* sections, Frame* samples, ptrdiff_t step, size_t count, Frame* state,
                   Frame before, Frame after) {
  using V = Vec<double>;
  struct Constants {
    struct {
      V b0, b1, b2, a1, a2;
    } sections[kSections];
    V gain;
    Frame before, after;
  } constants{{}, splat(1.0), before, after};
  for (size_t s = 0; s < kSections; s++) {
    const auto [b0, b1, b2, a1, a2, gain] = sections[s];
    constants.sections[s] = {splat(b0), splat(b1), splat(b2), splat(a1), splat(a2)};
    constants.gain *= gain;
  }
  V real[2 * kSections], imaginary[2 * kSections];
  for (size_t s = 0; s < 2 * kSections; s++) real[s] = state[s].r, imaginary[s] = state[s].i;
  const Constants* own = &constants;
  const auto filtered = [&](V x, V* held) __attribute__((always_inline)) {
    for (const auto& section : own->sections) {
      const V y = (kUnitEnds ? x : x * section.b0) + held[0];
      held[0] = (x * section.b1 + held[1]) - y * section.a1;
      held[1] = (kUnitEnds ? x : x * section.b2) - y * section.a2;
      x = y, held += 2;
    }
    return x;
  };
  for (size_t i = 0; i < count; i++) {
    __asm__("" : "+r"(own));  // Or Clang keeps the constants in registers, and spills a state.
    Frame& sample = samples[static_cast<ptrdiff_t>(i) * step];
    sample.r = filtered(sample.r - own->before.r, real) * own->gain + own->after.r;
    sample.i = filtered(sample.i - own->before.i, imaginary) * own->gain + own->after.i;
  }
  for (size_t s = 0; s < 2 * kSections; s++) state[s].r = real[s], state[s].i = imaginary[s];
}

void Biquads::runSteps(Frame* samples, ptrdiff_t step, size_t count, Frame* state, const Frame& level) const {
  const Frame before = level, after = scaled(level, gainAtZeroHz_);
  for (size_t s = 0; s < sections_.size(); s += 2) {
    const size_t last = std::min(s + 1, sections_.size() - 1);
    const bool hasUnitEnds = sections_[s].hasUnitEnds() && sections_[last].hasUnitEnds();
    const auto run = last == s ? pass<1, false> : hasUnitEnds ? pass<2, true> : pass<2, false>;
    run(&sections_[s], samples, step, count, state + 2 * s, s == 0 ? before : Frame{},
        last + 1 == sections_.size() ? after : Frame{});
  }
}

}  // namespace exg::EXG_ISA
