#include "kernels/biquads.h"

namespace exg::EXG_ISA {

Biquads::Biquads(Span<const double> sections) {
  require(sections.size > 0 && sections.size % 6 == 0, "sections must be rows of six");
  for (const double* row = sections.begin(); row < sections.end(); row += 6) {
    sections_.push_back({row[0], row[1], row[2], row[4], row[5]});
    gainAtZeroHz_ *= (row[0] + row[1] + row[2]) / (1 + row[4] + row[5]);
  }
}

void Biquads::run(Frame* samples, size_t count, Frame* state, const Frame& level) const {
  const Frame before = level, after = scaled(level, gainAtZeroHz_);
  for (size_t i = 0; i < count; i++) samples[i] = samples[i] - before;
  for (const Section& section : sections_) {
    const auto [b0, b1, b2, a1, a2] = section;
    Frame first = state[0], second = state[1];
    for (size_t i = 0; i < count; i++) {
      const Frame x = samples[i], y = scaled(x, b0) + first;
      first = (scaled(x, b1) + second) - scaled(y, a1);
      second = scaled(x, b2) - scaled(y, a2);
      samples[i] = y;
    }
    *state++ = first;
    *state++ = second;
  }
  for (size_t i = 0; i < count; i++) samples[i] = samples[i] + after;
}

}  // namespace exg::EXG_ISA
