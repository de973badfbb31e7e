#include "kernels/signal.h"

#include <algorithm>

#include "kernels/rows.h"
#include "runtime/error.h"

namespace exg::EXG_ISA {

double roughMean(const Reader& reader, size_t start, size_t length) {
  constexpr size_t kProbes = 8;
  const auto placeOf = [&](size_t probe) { return (2 * probe + 1) * length / (2 * kProbes); };
  // Each is a miss in the cache, and these would wait for one another.
  size_t stored = start;
  if (const RowReader* rows = reader.rowsOf(stored, length)) {
    const size_t width = Array{rows->element, nullptr, 1}.bytes();
    for (size_t probe = 0; probe < kProbes; probe++)
      __builtin_prefetch(static_cast<const char*>(rows->row) + (stored + placeOf(probe)) * width);
  }
  // Summed as differences, so that a constant signal gives exactly its value.
  double first = 0, sum = 0;
  for (size_t probe = 0; probe < kProbes; probe++) {
    double value;
    reader.read(start + placeOf(probe), 1, &value);
    if (probe == 0) first = value;
    sum += value - first;
  }
  return first + sum / kProbes;
}

void copySignal(const Reader& reader, Stretch stretch, Sink& sink) {
  alignas(64) double chunk[kChunk];
  for (size_t done = 0; done < stretch.length; done += kChunk) {
    const size_t count = std::min(kChunk, stretch.length - done);
    reader.read(stretch.start + done, count, chunk);
    sink.write(chunk, count);
  }
}

Padded::Padded(const Reader& inner, size_t length, size_t before, Pad pad, size_t reach)
    : inner_(inner), length_(length), before_(before), pad_(pad), reach_(reach) {
  if (pad == Pad::kEven && length == 1) pad_ = Pad::kEdge;
  if (pad == Pad::kOdd) reach_ = std::min(reach, length - 1);
  if (pad == Pad::kZeros) reach_ = 0;
}

void Padded::read(size_t start, size_t count, double* out) const {
  if (start < before_) {
    const size_t part = std::min(count, before_ - start);
    extend(true, before_ - start - part + 1, part, out);
    std::reverse(out, out + part);
    start += part, count -= part, out += part;
  }
  if (count > 0 && start < before_ + length_) {
    const size_t part = std::min(count, before_ + length_ - start);
    inner_.read(start - before_, part, out);
    start += part, count -= part, out += part;
  }
  if (count > 0) extend(false, start - before_ - length_ + 1, count, out);
}

const RowReader* Padded::rowsOf(size_t& start, size_t count) const {
  return start >= before_ && start - before_ + count <= length_ ? inner_.rowsOf(start -= before_, count)
                                                                : nullptr;
}

void Padded::extend(bool isLeft, size_t distance, size_t count, double* out) const {
  const size_t padded = distance > reach_ ? 0 : std::min(count, reach_ - distance + 1);
  std::fill(out + padded, out + count, 0.0);
  if (padded == 0) return;
  const size_t last = length_ - 1;
  double end;
  inner_.read(isLeft ? 0 : last, 1, &end);
  if (pad_ == Pad::kEdge) {
    std::fill(out, out + padded, end);
  } else if (pad_ == Pad::kOdd) {
    inner_.read(isLeft ? distance : length_ - distance - padded, padded, out);
    if (!isLeft) std::reverse(out, out + padded);
    for (size_t i = 0; i < padded; i++) out[i] = 2 * end - out[i];
  } else {
    for (size_t i = 0; i < padded; i++) {
      const size_t phase = (distance + i) % (2 * last), inward = std::min(phase, 2 * last - phase);
      inner_.read(isLeft ? inward : last - inward, 1, out + i);
    }
  }
}

size_t Window::placeOf(size_t start, size_t count) const {
  require(start >= held_.start && start + count <= held_.start + held_.length,
          "a stage read past its inputs");
  return start - held_.start;
}

void Window::read(size_t start, size_t count, double* out) const {
  inner_.read(placeOf(start, count), count, out);
}

const RowReader* Window::rowsOf(size_t& start, size_t count) const {
  return inner_.rowsOf(start = placeOf(start, count), count);
}

void Held::read(size_t start, size_t count, double* out) const {
  require(start + count <= length_, "a read is past the held samples");
  std::copy_n(samples_ + start, count, out);
}

void Held::write(const double* samples, size_t count) {
  require(written_ + count <= length_, "a write is past the held samples");
  std::copy_n(samples, count, samples_ + written_);
  written_ += count;
}

void Excerpt::write(const double* samples, size_t count) {
  const size_t skipped = std::min(toSkip_, count), passed = std::min(toPass_, count - skipped);
  toSkip_ -= skipped, toPass_ -= passed;
  inner_.write(samples + skipped, passed);
}

}  // namespace exg::EXG_ISA
