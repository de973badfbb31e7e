// One threshold on slope fails where beats differ: those it misses count as noise, and raise it further. So
// each peak that is left is held against the beats around it, and against their own P and T waves. Shapes
// then decide between a beat and an artefact, since a heart repeats itself and noise does not.

#include "kernels/ecg/review.h"

#include <cmath>

namespace exg::EXG_ISA {
namespace {

// Seconds from a beat: nothing is added within the first, its P wave lies within the second, and its T wave
// within the third at 60 beats a minute. No beat vouches for a peak beyond the last.
constexpr double kClosest = 0.24, kPWaveReach = 0.36, kTWaveReach = 0.5, kFarthest = 2.5;
// Seconds. An interpolated beat is no closer to its neighbours, and a longer gap may be a loose lead.
constexpr double kInterpolated = 0.3, kLongestGap = 4;
// Shares of the usual beat's swing and height.
constexpr double kWideSwing = 0.4, kSmallHeight = 0.2, kFaintHeight = 0.08;
// How many times a peak must exceed the usual P or T wave to be neither.
constexpr double kOverWave = 2;
// Heights over the envelope's floor.
constexpr double kClear = 4, kQuiet = 10.5;
// In usual intervals: one that has room for a beat, one that has none, and the scatter of an irregular
// rhythm.
constexpr double kRoomy = 1.5, kTight = 1.25, kIrregular = 0.15;
// The likeness of two beats of one origin, clean and in noise, and how many beats or peaks to each side are
// compared.
constexpr double kTwin = 0.9, kAlike = 0.75;
constexpr size_t kTwinReach = 40;
// A round adds one beat to an interval, so a missed run can take one for each of its beats.
constexpr size_t kRounds = 10;

bool isNear(double a, double b) { return a < 1.4 * b && b < 1.4 * a; }

// Medians over the beats around.
struct Usual {
  double height, swing, pSwing, tSwing, pHeight, tHeight, interval;
};

class Review {
 public:
  Review(const std::vector<Candidate>& peaks, const std::vector<Outline>& outlines,
         const std::vector<double>& floors)
      : peaks_(peaks), outlines_(outlines), floors_(floors) {}

  // Each interval gets the largest of its peaks that pass for a beat.
  Indices withOverlooked(const Indices& beats) const {
    Indices all;
    for (size_t k = 0; k + 1 < beats.size(); k++) {
      all.push_back(beats[k]);
      if (beats[k] + 1 == beats[k + 1]) continue;
      const Usual usual = usualAround(beats, k);
      size_t best = 0;
      double largest = 0;
      for (size_t i = beats[k] + 1; i < beats[k + 1]; i++) {
        const double size = peaks_[i].height / usual.height + swingOf(peaks_[i]) / usual.swing;
        if (size > largest && isOverlooked(i, beats, k, usual)) best = i, largest = size;
      }
      if (largest > 0) all.push_back(best);
    }
    all.push_back(beats.back());
    return all;
  }

  Indices withoutImpostors(const Indices& beats) const {
    Indices kept{beats[0]};
    for (size_t k = 1; k + 1 < beats.size(); k++) {
      if (!isLonePWave(beats, k) && !isIntruder(kept.back(), beats, k)) kept.push_back(beats[k]);
    }
    kept.push_back(beats.back());
    return kept;
  }

 private:
  double between(size_t a, size_t b) const { return peaks_[b].time - peaks_[a].time; }

  double intervalAround(const Indices& beats, size_t k) const {
    return medianAround(k, 31, beats.size() - 1, [&](size_t j) { return between(beats[j], beats[j + 1]); });
  }

  Usual usualAround(const Indices& beats, size_t k) const {
    const auto median = [&](auto value) {
      return medianAround(k + 1, 8, beats.size(), [&](size_t j) { return value(beats[j]); });
    };
    return {median([&](size_t i) { return peaks_[i].height; }),
            median([&](size_t i) { return swingOf(peaks_[i]); }),
            median([&](size_t i) { return outlines_[i].pSwing; }),
            median([&](size_t i) { return outlines_[i].tSwing; }),
            median([&](size_t i) { return outlines_[i].pHeight; }),
            median([&](size_t i) { return outlines_[i].tHeight; }),
            intervalAround(beats, k)};
  }

  // 1 for equal waveforms, size included unless `atAnySize`, and 0 for unrelated ones.
  double likeness(size_t a, size_t b, bool atAnySize) const {
    const auto &x = outlines_[a].shape, &y = outlines_[b].shape;
    double xy = 0, xx = 0, yy = 0;
    for (size_t k = 0; k < x.size(); k++) xy += x[k] * y[k], xx += x[k] * x[k], yy += y[k] * y[k];
    if (xx == 0 || yy == 0) return 0;
    const double ratio = swingOf(peaks_[a]) / swingOf(peaks_[b]);
    return atAnySize ? xy / std::sqrt(xx * yy) : 2 * xy / (xx * ratio + yy / ratio);
  }

  // The third best, since among many one or two match by chance.
  double likenessToBeats(size_t i, const Indices& beats, size_t k, bool atAnySize = false) const {
    double best[3] = {};
    for (size_t j = k - std::min(k, kTwinReach); j < std::min(k + kTwinReach, beats.size()); j++) {
      double value = beats[j] == i ? 0 : likeness(i, beats[j], atAnySize);
      for (double& slot : best) {
        if (value > slot) std::swap(value, slot);
      }
    }
    return best[2];
  }

  bool recurs(size_t i) const {
    size_t twins = 0;
    for (size_t j = i - std::min(i, 2 * kTwinReach); j < std::min(i + 2 * kTwinReach, peaks_.size()); j++)
      twins += j != i && likeness(i, j, false) > (1 + kTwin) / 2;
    return twins >= 2;
  }

  // Whether peak i, which follows `beat` closely, is too large or too steep for its T wave.
  bool exceedsTWave(size_t i, size_t beat, bool isEarly, const Usual& usual) const {
    const Candidate &peak = peaks_[i], &last = peaks_[beat];
    const double swing = swingOf(peak);
    if (swing > 1.5 * usual.tSwing && swing > (isEarly ? 0.9 : 0.6) * swingOf(last)) return true;
    if (isEarly) return false;
    // The usual T wave says little of that of a ventricular beat.
    const bool isOrdinary = isNear(last.height, usual.height) && isNear(swingOf(last), usual.swing);
    const bool isSharp = peak.height / swing > 0.6 * last.height / swingOf(last);
    const bool isTall = isOrdinary && peak.height > kSmallHeight * usual.height;
    return (peak.height > kOverWave * usual.tHeight && (isTall || isSharp)) ||
           (swing > kOverWave * usual.tSwing && isOrdinary);
  }

  // Whether peak i is a beat between beats k and k + 1.
  bool isOverlooked(size_t i, const Indices& beats, size_t k, const Usual& usual) const {
    const double since = between(beats[k], i), until = between(i, beats[k + 1]), whole = since + until;
    const double height = peaks_[i].height, swing = swingOf(peaks_[i]), contrast = height / floors_[i];
    if (std::min(since, until) < kClosest || std::min(since, until) > kFarthest) return false;
    if (height < kFaintHeight * usual.height) return false;
    // In a run, the usual T wave holds part of the next beat. The run's first and last have only one twin.
    if (std::min(since, until) > kInterpolated && isNear(since, until) && contrast > 1.25) {
      const double before = likeness(i, beats[k], false), after = likeness(i, beats[k + 1], false);
      if (std::min(before, after) > kAlike || std::max(before, after) > kTwin) return true;
    }
    // The T wave comes later in a slow rhythm (Bazett).
    const double tWaveEnd = kTWaveReach * std::sqrt(std::clamp(usual.interval, 0.7, 2.0));
    if (since < tWaveEnd && !exceedsTWave(i, beats[k], since < 0.7 * tWaveEnd, usual)) return false;
    const bool hasRoom = whole > kRoomy * usual.interval;
    if (until < kPWaveReach && !hasRoom) return false;

    // In a heart block a P wave can stand anywhere, so each kind of beat must exceed one.
    if (hasRoom && contrast > 2 && swing > 1.5 * usual.pSwing && likenessToBeats(i, beats, k, true) > kTwin)
      return true;
    if (whole > kLongestGap) return false;
    const bool isWide = swing > kWideSwing * usual.swing && swing > kOverWave * usual.pSwing;
    const bool isSmall =
        height > kSmallHeight * usual.height && height > kOverWave * usual.pHeight && contrast > kClear;
    if (hasRoom) return isSmall || (isWide && contrast > 1.5);
    if (!isSmall && !(isWide && contrast > 2.5)) return false;
    // An early beat upsets the rhythm, or comes again. An artefact does neither.
    return (whole > kTight * usual.interval && usual.height > kQuiet * floors_[i]) || recurs(i);
  }

  // Whether beat k is just the size of the clear P waves around, and has a pause after it.
  bool isLonePWave(const Indices& beats, size_t k) const {
    const Candidate& peak = peaks_[beats[k]];
    if (2 * peak.height > std::min(peaks_[beats[k - 1]].height, peaks_[beats[k + 1]].height)) return false;
    const Usual usual = usualAround(beats, k);
    return usual.pHeight > kClear * floors_[beats[k]] && isNear(peak.height, usual.pHeight) &&
           isNear(swingOf(peak), usual.pSwing) && between(beats[k], beats[k + 1]) > usual.interval;
  }

  // Whether beat k splits one usual interval after the beat `last` in two, as an artefact, a P or a T wave
  // does.
  bool isIntruder(size_t last, const Indices& beats, size_t k) const {
    const size_t i = beats[k], next = beats[k + 1];
    const double interval = intervalAround(beats, k), since = between(last, i), until = between(i, next);
    if (since + until > kTight * interval) return false;
    const double height = medianAround(k, 8, beats.size(), [&](size_t j) { return peaks_[beats[j]].height; });
    const bool isNoisy = height < kQuiet * floors_[i];
    // Waves this fast, with no rest between them, are flutter.
    if (since + until < 2 * kInterpolated && 2 * height < kClear * floors_[i]) return true;
    // An interpolated beat keeps its distance, and those of a fast run look alike.
    const double gap = std::min(since, until), own = likenessToBeats(i, beats, k);
    const bool isLikeNeighbour = std::max(likeness(i, last, false), likeness(i, next, false)) > kTwin;
    const bool isCrowded =
        since + until > interval / kTight && gap < (isLikeNeighbour ? kClosest : kInterpolated);
    if (!isCrowded && (!isNoisy || own > kTwin)) return false;
    // In atrial fibrillation, timing says little.
    const double scatter = medianAround(k, 31, beats.size() - 1, [&](size_t j) {
      return std::abs(between(beats[j], beats[j + 1]) - interval);
    });
    if (scatter > kIrregular * interval && own > kAlike && gap > kClosest) return false;
    if (k + 2 == beats.size() || between(i, beats[k + 2]) > kRoomy * interval) return true;
    // Either of two may be the beat: the one with the better shape and timing stays.
    const auto offBeat = [&](double time) { return std::abs(time / interval - 1); };
    return own - offBeat(since) < likenessToBeats(next, beats, k + 1) - offBeat(since + until);
  }

  const std::vector<Candidate>& peaks_;
  const std::vector<Outline>& outlines_;
  const std::vector<double>& floors_;
};

}  // namespace

Indices reviewBeats(const std::vector<Candidate>& peaks, const std::vector<Outline>& outlines,
                    const std::vector<double>& floors, const Indices& beats) {
  if (beats.size() < 3) return beats;
  const Review review(peaks, outlines, floors);
  Indices all = beats;
  for (size_t round = 0, known = 0; round < kRounds && all.size() > known; round++) {
    known = all.size();
    all = review.withOverlooked(all);
  }
  return review.withoutImpostors(review.withoutImpostors(all));
}

}  // namespace exg::EXG_ISA
