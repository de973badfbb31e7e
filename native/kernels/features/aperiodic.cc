#include "kernels/features/aperiodic.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/simd.h"

namespace exg::EXG_ISA {
namespace {

// In standard deviations of a peak: how far its centre may move, how near it may be to the range's edge or
// to another's, and where it has fallen below 1e-12.
constexpr double kCentreRoom = 3, kEdgeRoom = 1, kOverlap = 0.75, kReach = 7.5;
// Anything lower is rounding.
constexpr double kLeastHeight = 1e-9;
constexpr double kTolerance = 1e-5;

struct Line {
  double offset, slope;

  Values residuals(const Values& x, Values y) const {
    for (size_t i = 0; i < x.size(); i++) y[i] -= offset + slope * x[i];
    return y;
  }
};

double meanOf(const Values& x) { return std::accumulate(x.begin(), x.end(), 0.0) / x.size(); }

double covariance(const Values& x, const Values& y) {
  const double meanX = meanOf(x), meanY = meanOf(y);
  double sum = 0;
  for (size_t i = 0; i < x.size(); i++) sum += (x[i] - meanX) * (y[i] - meanY);
  return sum / x.size();
}

Line fitLine(const Values& x, const Values& y) {
  const double slope = covariance(x, y) / covariance(x, x);
  return {meanOf(y) - slope * meanOf(x), slope};
}

// Through the points below a first line, since the peaks lie above it.
Line fitFloor(const Values& x, const Values& y) {
  const Line first = fitLine(x, y);
  const Values above = first.residuals(x, y);
  Values lowX, lowY;
  for (size_t i = 0; i < x.size(); i++) {
    if (above[i] <= 0) lowX.push_back(x[i]), lowY.push_back(y[i]);
  }
  return lowX.size() < 2 ? first : fitLine(lowX, lowY);
}

struct Peak {
  double centre, height, width;

  double at(double freq) const {
    const double z = (freq - centre) / width;
    return std::abs(z) < kReach ? height * std::exp(-z * z / 2) : 0;
  }
};

using Peaks = std::vector<Peak>;

// From the nearer point at half the height, since a neighbour may widen the other side.
double guessWidth(const Values& rest, size_t top, double spacing, const PeakSettings& settings) {
  double width = settings.narrowest + settings.widest;
  const double half = rest[top] / 2;
  for (size_t bins = 1; bins < rest.size(); bins++) {
    if ((bins < top && rest[top - bins] <= half) || (top + bins < rest.size() && rest[top + bins] <= half)) {
      width = bins * spacing / std::sqrt(2 * std::log(2.0));
      break;
    }
  }
  // As in specparam, a guess that is too wide starts from the narrowest too.
  return width < settings.narrowest || width > settings.widest ? settings.narrowest : width;
}

// Takes off the highest point's peak again and again. The result is in order of frequency.
Peaks guessPeaks(const Values& freqs, Values rest, const PeakSettings& settings, const Job& job) {
  Peaks peaks;
  for (size_t found = 0; found < std::min(settings.mostPeaks, freqs.size()); found++) {
    job.checkIn();
    const size_t top = std::max_element(rest.begin(), rest.end()) - rest.begin();
    const double noise = settings.threshold * std::sqrt(covariance(rest, rest));
    if (!(rest[top] > std::max({kLeastHeight, noise, settings.leastHeight}))) break;
    const Peak peak{freqs[top], rest[top], guessWidth(rest, top, freqs[1] - freqs[0], settings)};
    for (size_t i = 0; i < freqs.size(); i++) rest[i] -= peak.at(freqs[i]);
    if (std::min(peak.centre - freqs.front(), freqs.back() - peak.centre) > kEdgeRoom * peak.width)
      peaks.push_back(peak);
  }
  std::sort(peaks.begin(), peaks.end(), [](const Peak& a, const Peak& b) { return a.centre < b.centre; });
  const auto overlap = [](const Peak& left, const Peak& right) {
    return left.centre + kOverlap * left.width > right.centre - kOverlap * right.width;
  };
  Peaks apart;
  for (size_t k = 0; k < peaks.size(); k++) {
    const Peak& peak = peaks[k];
    if (k > 0 && overlap(peaks[k - 1], peak) && peaks[k - 1].height > peak.height) continue;
    if (k + 1 < peaks.size() && overlap(peak, peaks[k + 1]) && peaks[k + 1].height >= peak.height) continue;
    apart.push_back(peak);
  }
  return apart;
}

// The sum of peaks against a flattened spectrum. Each peak is computed only as far as it reaches.
class PeakResiduals {
 public:
  PeakResiduals(const Values& freqs, const Values& flat, size_t peaks)
      : freqs_(freqs), flat_(flat), firsts_(peaks), ends_(peaks), slopes_(3 * peaks) {}

  double cost(const Values& x) {
    residuals_ = flat_;
    for (size_t k = 0; k < firsts_.size(); k++) {
      const Peak unit{x[3 * k], 1, x[3 * k + 2]};
      firsts_[k] = binOf(unit.centre - kReach * unit.width);
      ends_[k] = std::max(firsts_[k], binOf(unit.centre + kReach * unit.width));
      for (size_t p = 0; p < 3; p++) slopes_[3 * k + p].resize(ends_[k] - firsts_[k]);
      for (size_t i = firsts_[k], own = 0; i < ends_[k]; i++, own++) {
        const double shape = unit.at(freqs_[i]), value = x[3 * k + 1] * shape;
        const double z = (freqs_[i] - unit.centre) / unit.width;
        residuals_[i] -= value;
        slopes_[3 * k][own] = value * z / unit.width;
        slopes_[3 * k + 1][own] = shape;
        slopes_[3 * k + 2][own] = value * z * z / unit.width;
      }
    }
    return dot(residuals_.data(), residuals_.data(), residuals_.size()) / 2;
  }

  void linearize(Values& gradient, Values& normal) const {
    const size_t size = slopes_.size();
    for (size_t a = 0; a < size; a++) {
      gradient[a] = -dot(slopes_[a].data(), residuals_.data() + firsts_[a / 3], slopes_[a].size());
      for (size_t b = 0; b <= a; b++) {
        const size_t first = std::max(firsts_[a / 3], firsts_[b / 3]),
                     end = std::min(ends_[a / 3], ends_[b / 3]);
        const auto shared = [&](size_t p) { return slopes_[p].data() + (first - firsts_[p / 3]); };
        normal[a * size + b] = normal[b * size + a] =
            first < end ? dot(shared(a), shared(b), end - first) : 0;
      }
    }
  }

 private:
  size_t binOf(double freq) const {
    return std::lower_bound(freqs_.begin(), freqs_.end(), freq) - freqs_.begin();
  }

  const Values &freqs_, &flat_;
  std::vector<size_t> firsts_, ends_;
  // By each peak's centre, height and width, over its bins.
  std::vector<Values> slopes_;
  Values residuals_;
};

Peaks fitPeaks(const Values& freqs, const Values& flat, const PeakSettings& settings, const Job& job) {
  Peaks peaks = guessPeaks(freqs, flat, settings, job);
  if (peaks.empty()) return peaks;
  BoundedProblem problem;
  Values x;
  for (const auto& [centre, height, width] : peaks) {
    x.insert(x.end(), {centre, height, width});
    problem.lower.insert(problem.lower.end(),
                         {std::max(centre - kCentreRoom * width, freqs.front()), 0, settings.narrowest});
    problem.upper.insert(problem.upper.end(),
                         {std::min(centre + kCentreRoom * width, freqs.back()), INFINITY, settings.widest});
  }
  PeakResiduals residuals(freqs, flat, peaks.size());
  problem.cost = [&](const Values& at) { return job.checkIn(), residuals.cost(at); };
  problem.linearize = [&](Values& gradient, Values& normal) { residuals.linearize(gradient, normal); };
  x = fitWithinBounds(problem, x, kTolerance);
  for (size_t k = 0; k < peaks.size(); k++) peaks[k] = {x[3 * k], x[3 * k + 1], x[3 * k + 2]};
  return peaks;
}

}  // namespace

AperiodicFit fitAperiodic(const Values& freqs, const Values& levels, const PeakSettings& settings,
                          const Job& job) {
  Values logs = freqs, rest = levels;
  for (double& freq : logs) freq = std::log10(freq);
  const Peaks peaks = fitPeaks(freqs, fitFloor(logs, levels).residuals(logs, levels), settings, job);
  for (const Peak& peak : peaks) {
    for (size_t i = 0; i < freqs.size(); i++) rest[i] -= peak.at(freqs[i]);
  }
  const Line line = fitLine(logs, rest);
  AperiodicFit fit{line.offset, -line.slope, 0, 0};
  // A peak's power is that of all the peaks together, at the bin nearest to its centre.
  for (const Peak& peak : peaks) {
    const auto isNearer = [&](double a, double b) {
      return std::abs(a - peak.centre) < std::abs(b - peak.centre);
    };
    const size_t bin = std::min_element(freqs.begin(), freqs.end(), isNearer) - freqs.begin();
    if (levels[bin] - rest[bin] > fit.peakPower)
      fit.peakFreq = peak.centre, fit.peakPower = levels[bin] - rest[bin];
  }
  return fit;
}

}  // namespace exg::EXG_ISA
