#include <algorithm>
#include <cmath>

#include "jobs/row_input.h"
#include "kernels/fft.h"
#include "kernels/strips.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

// Follows one run of steps that meet a bound, and writes it out if it lasts.
struct RunFinder {
  double start, least;  // `start` is negative between runs.
  double* out;
  size_t room, count = 0;

  EXG_INLINE void take(bool meets, double at) {
    if (meets == (start >= 0)) return;
    if (!meets && at - start >= least) {
      require(count < room, "too little room for the runs");
      out[2 * count] = start;
      out[2 * count++ + 1] = at;
    }
    start = meets ? at : -1;
  }
};

size_t rowsOf(const Array& samples, size_t times) {
  require(times > 0 && samples.size % times == 0, "the samples must be whole rows");
  return samples.size / times;
}

std::vector<size_t> stretchesIn(const Args& args, const char* name, size_t times) {
  std::vector<size_t> stretches = args.sizes(name, 2);
  for (size_t i = 0; i < stretches.size(); i += 2)
    require(stretches[i] + stretches[i + 1] <= times, "a stretch does not fit the rows");
  return stretches;
}

}  // namespace

// Runs of at least `least` steps between samples that are at most, or at least, a row's two `bounds`; NaN is
// no bound. data is a tile that begins at sample `first`, and `state` [rows, 3] carries the last sample and
// the starts of both open runs to the next. `runs` is [rows, 2, room, 2], of which `counts` [rows, 2] are
// set.
void findStepRuns(const Args& args, Job& job) {
  const Array& samples = args.samples("data");
  const size_t times = args.size("times"), rows = rowsOf(samples, times), first = args.size("first");
  const auto bounds = args.array<double>("bounds", 2 * rows), state = args.array<double>("state", 3 * rows);
  const auto counts = args.array<double>("counts", 2 * rows), runs = args.array<double>("runs");
  const size_t room = runs.size / std::max<size_t>(4 * rows, 1);
  const double least = args.number("least");
  job.parallel(rows, [&](size_t row) {
    double* own = state.data + 3 * row;
    RunFinder flat{own[1], least, runs.data + 4 * row * room, room};
    RunFinder peak{own[2], least, flat.out + 2 * room, room};
    const double low = bounds[2 * row], high = bounds[2 * row + 1];
    samples.withSamples([&](const auto* data) {
      const auto* x = data + row * times;
      if (nextNonFinite(x, 0, times) < times) failNonFinite();
      double last = first == 0 ? x[0] : own[0];
      for (size_t i = first == 0; i < times; i++) {
        const double step = std::abs(x[i] - last),
                     at = static_cast<double>(static_cast<int64_t>(first + i) - 1);
        flat.take(step <= low, at);
        peak.take(step >= high, at);
        last = x[i];
      }
      own[0] = last;
    });
    own[1] = flat.start;
    own[2] = peak.start;
    counts[2 * row] = static_cast<double>(flat.count);
    counts[2 * row + 1] = static_cast<double>(peak.count);
  });
}

// Turns each row into the magnitude of its analytic signal, by one FFT of the next 5-smooth length. What is
// not finite counts as 0. `moments` [rows, 2] gets the mean over `stretches`, and the sum of squares about
// it.
void hilbertEnvelopes(const Args& args, Job& job) {
  const Array& samples = args.samples("data");
  const size_t times = args.size("times"), rows = rowsOf(samples, times), length = smoothLength(times);
  const std::vector<size_t> stretches = stretchesIn(args, "stretches", times);
  const auto moments = args.array<double>("moments", 2 * rows);
  const RealFft fft(length);
  job.parallel(rows, [&](size_t row) {
    samples.withSamples([&](auto* data) {
      auto* x = data + row * times;
      std::vector<double> turned(length);
      for (size_t i = 0; i < times; i++) turned[i] = x[i] = std::isfinite(x[i]) ? x[i] : 0;
      fft.forward(turned.data());
      job.checkIn();
      // Times -i, and nothing at 0 Hz or the Nyquist frequency.
      const double scale = 1 / static_cast<double>(length);
      turned[0] = 0;
      if (length % 2 == 0) turned[length - 1] = 0;
      for (size_t k = 1; k + 1 < length; k += 2) {
        const double real = turned[k];
        turned[k] = scale * turned[k + 1];
        turned[k + 1] = -scale * real;
      }
      fft.inverse(turned.data());
      for (size_t i = 0; i < times; i++) {
        const double real = x[i];
        x[i] = static_cast<std::remove_reference_t<decltype(*x)>>(
            std::sqrt(real * real + turned[i] * turned[i]));
      }
      double sum = 0, count = 0, squares = 0;
      for (size_t s = 0; s < stretches.size(); s += 2) {
        for (size_t i = 0; i < stretches[s + 1]; i++) sum += x[stretches[s] + i];
        count += static_cast<double>(stretches[s + 1]);
      }
      const double mean = sum / std::max(count, 1.0);
      for (size_t s = 0; s < stretches.size(); s += 2) {
        for (size_t i = stretches[s]; i < stretches[s] + stretches[s + 1]; i++)
          squares += (x[i] - mean) * (x[i] - mean);
      }
      if (!std::isfinite(squares)) failNonFinite();
      moments[2 * row] = mean;
      moments[2 * row + 1] = squares;
    });
  });
}

// Adds (x - centre) × gain of every row to `sum`, in which the `stretches` lie end to end.
void addScaledRows(const Args& args, Job& job) {
  const Array& samples = args.samples("data");
  const size_t times = args.size("times"), rows = rowsOf(samples, times);
  const std::vector<size_t> stretches = stretchesIn(args, "stretches", times);
  const auto centre = args.array<double>("centre", rows), gain = args.array<double>("gain", rows);
  const auto sum = args.array<double>("sum");
  for (size_t s = 0, at = 0; s < stretches.size(); at += stretches[s + 1], s += 2) {
    require(at + stretches[s + 1] <= sum.size, "the stretches do not fit the sum");
    job.parallelRanges(stretches[s + 1], 8192, [&](size_t start, size_t length) {
      samples.withSamples([&](const auto* data) {
        double* out = sum.data + at + start;
        for (size_t row = 0; row < rows; row++) {
          const auto* x = data + row * times + stretches[s] + start;
          const double mean = centre[row], scale = gain[row];
          for (size_t i = 0; i < length; i++) out[i] += (x[i] - mean) * scale;
        }
      });
    });
  }
}

}  // namespace exg::EXG_ISA
