#pragma once

// A block of any layout and type, as a row of float64 for each instant.

#include <algorithm>
#include <vector>

#include "kernels/strips.h"

namespace exg::EXG_ISA {

class Instants {
 public:
  // The most instants that are read or written at once.
  static constexpr size_t kTimes = 16;

  Instants() = default;
  explicit Instants(size_t channels) : width_(divideUp(channels, L)), rows_(kTimes * width_) {}

  // From one row to the next: the channels, padded to whole vectors.
  size_t pitch() const { return width_ * L; }

  // How many instants to take at once: enough to transpose, or else one, which stays in the first cache.
  static size_t stepFor(const Block& block) { return block.planar ? kTimes : 1; }

  static bool hasRows(const Block& block) {
    return !block.planar && block.data.element == Element::kFloat64 && block.channels % L == 0;
  }

  // The rows from `start` on: the block's own, if it has that form and they are not about to be overwritten.
  const double* read(const Block& block, size_t start, size_t count, bool isOverwritten = false) {
    if (hasRows(block) && !isOverwritten)
      return static_cast<const double*>(block.data.data) + start * pitch();
    if (block.planar) {
      for (size_t v = 0; v < width_; v++) gatherStrip<double>(block, v * L, start, count, &rows_[v], width_);
      return own();
    }
    const auto widen = [&](const auto* data) {
      for (size_t i = 0; i < count; i++)
        std::copy_n(data + (start + i) * block.channels, block.channels, own() + i * pitch());
    };
    if (block.data.element == Element::kInt16) {
      widen(static_cast<const int16_t*>(block.data.data));
    } else {
      block.data.withSamples(widen);
    }
    return own();
  }

  // Where to put a block's rows before `write`.
  double* roomIn(const Block& block, size_t start) {
    return hasRows(block) ? static_cast<double*>(block.data.data) + start * pitch() : own();
  }

  void write(const Block& block, size_t start, size_t count) {
    if (block.planar) {
      for (size_t v = 0; v < width_; v++) scatterStrip<double>(&rows_[v], width_, v * L, start, count, block);
    } else if (!hasRows(block)) {
      block.data.withSamples([&](auto* data) {
        for (size_t i = 0; i < count; i++)
          std::copy_n(own() + i * pitch(), block.channels, data + (start + i) * block.channels);
      });
    }
  }

 private:
  static constexpr size_t L = kLanes<double>;

  double* own() { return reinterpret_cast<double*>(rows_.data()); }

  size_t width_ = 0;
  std::vector<Vec<double>> rows_;
};

// One instant of a block's mask; without a mask, every sample is reliable.
class MaskRow {
 public:
  MaskRow(const Array& mask, const Block& block, size_t time)
      : first_(mask.data ? static_cast<uint8_t*>(mask.data) + time * (block.planar ? 1 : block.channels)
                         : nullptr),
        step_(block.planar ? block.times : 1) {}

  explicit operator bool() const { return first_ != nullptr; }
  uint8_t& operator[](size_t channel) const { return first_[channel * step_]; }

 private:
  uint8_t* first_;
  size_t step_;
};

}  // namespace exg::EXG_ISA
