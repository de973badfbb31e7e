// The decision rules are those of Hamilton and Tompkins (IEEE Trans Biomed Eng 33:1157, 1986) and Hamilton
// (Computers in Cardiology 29:101, 2002). Their medians look back; these are centred, on the beats of a pass
// before. They so follow a jump in amplitude at once, and no artefact can leave the threshold stuck.

#include "kernels/ecg/beats.h"

#include <algorithm>
#include <cmath>

#include "kernels/ecg/review.h"

namespace exg::EXG_ISA {
namespace {

// Where the threshold lies from the noise level to the QRS level. The first pass knows only the tallest
// beats.
constexpr double kThreshold = 0.3125, kFirstThreshold = 0.25;
// The share of the QRS level from which a peak is as tall as a beat.
constexpr double kBeatLike = 0.8;
constexpr size_t kLevelPeaks = 8;
constexpr double kTWaveSeconds = 0.36, kSearchBackIntervals = 1.5;
// The longest interval of a steady rhythm, in seconds.
constexpr double kSlowest = 2;
// Heights over the envelope's lower quartile. Gaussian noise mostly stays below the first, a hum below both.
constexpr double kLeastContrast = 3.5, kSteadyContrast = 1.25;
// A run of beats that has proved itself, by its contrast or its length, goes on down to this contrast.
constexpr double kHeldContrast = 2.5;
constexpr size_t kSureRun = 32;

class Rules {
 public:
  Rules(const Survey& survey, double sfreq)
      : peaks_(survey.candidates), outlines_(survey.outlines), floors_(peaks_.size()) {
    for (size_t i = 0; i < peaks_.size(); i++) {
      const double since = std::floor(peaks_[i].time * sfreq / std::round(sfreq)) - survey.skipped;
      const auto second = static_cast<size_t>(std::max(since, 0.0));
      floors_[i] = medianAround(second, 5, survey.floors.size(), [&](size_t k) { return survey.floors[k]; });
    }
  }

  Indices beats() const {
    Indices beats = withoutNoise(detect(firstThresholds(), {}));
    for (int pass = 0; pass < 2 && !beats.empty(); pass++) {
      const std::vector<double> limits = thresholds(beats);
      beats = withoutNoise(searchBack(detect(limits, beats), limits));
    }
    return outlines_.empty() ? withoutIntruders(beats) : reviewBeats(peaks_, outlines_, floors_, beats);
  }

  // The polarity is that of the beats around, so that the mark does not hop between an R and an S of like
  // size.
  size_t rWave(const Indices& beats, size_t k) const {
    const double lead = medianAround(k, 31, beats.size(), [&](size_t j) {
      return peaks_[beats[j]].top.size - peaks_[beats[j]].bottom.size;
    });
    const Candidate& beat = peaks_[beats[k]];
    const Extremum &usual = lead >= 0 ? beat.top : beat.bottom, &other = lead >= 0 ? beat.bottom : beat.top;
    // A beat far wider than the rest has a polarity of its own.
    const auto width = [&](size_t j) { return swingOf(peaks_[beats[j]]) / peaks_[beats[j]].height; };
    const bool isOwn = other.size > usual.size && !outlines_.empty() &&
                       width(k) > 2 * medianAround(k, 31, beats.size(), width);
    return isOwn || other.size > 2 * usual.size ? other.sample : usual.sample;
  }

 private:
  double between(size_t a, size_t b) const { return peaks_[b].time - peaks_[a].time; }

  double heightAround(const Indices& list, size_t place) const {
    return medianAround(place, kLevelPeaks, list.size(), [&](size_t k) { return peaks_[list[k]].height; });
  }

  double intervalAround(const Indices& beats, size_t place) const {
    return medianAround(place, kLevelPeaks, std::max<size_t>(beats.size(), 1) - 1,
                        [&](size_t k) { return between(beats[k], beats[k + 1]); });
  }

  // With no beats to go by, the level comes from the tallest peak on each side, whichever is lower.
  std::vector<double> firstThresholds() const {
    const size_t count = peaks_.size();
    std::vector<double> levels(count), limits(count);
    for (size_t i = 0; i < count; i++) {
      double before = peaks_[i].height, after = before;
      for (size_t k = i; k-- > 0 && between(k, i) < kSlowest;) before = std::max(before, peaks_[k].height);
      for (size_t k = i; k < count && between(i, k) < kSlowest; k++)
        after = std::max(after, peaks_[k].height);
      const bool isAtEnd = between(0, i) < kSlowest || between(i, count - 1) < kSlowest;
      levels[i] = isAtEnd ? std::max(before, after) : std::min(before, after);
    }
    for (size_t i = 0; i < count; i++) {
      const double level = medianAround(i, 25, count, [&](size_t k) { return levels[k]; });
      limits[i] = floors_[i] + kFirstThreshold * (level - floors_[i]);
    }
    return limits;
  }

  std::vector<double> thresholds(const Indices& beats) const {
    Indices others;
    for (size_t i = 0; i < peaks_.size(); i++) {
      if (!std::binary_search(beats.begin(), beats.end(), i)) others.push_back(i);
    }
    std::vector<double> limits(peaks_.size());
    for (size_t i = 0; i < peaks_.size(); i++) {
      const double level = heightAround(beats, placeOf(beats, i));
      // A fast rhythm leaves no peaks between its beats, so the nearest may be far away and of another scale.
      const size_t place = placeOf(others, i);
      double noise = medianAround(place, kLevelPeaks, others.size(), [&](size_t k) {
        return std::abs(between(others[k], i)) < 4 * kSlowest ? peaks_[others[k]].height : floors_[i];
      });
      // On a quiet background, peaks as tall as the beats are those of a run that was too fast for these
      // rules.
      if (noise > kBeatLike * level && level > 3 * kLeastContrast * floors_[i]) noise = floors_[i];
      limits[i] = noise + kThreshold * (level - noise);
    }
    return limits;
  }

  // The T wave comes later in a slow rhythm, by the root of the interval (Bazett).
  static double tWaveEnd(double interval) {
    return kTWaveSeconds * std::sqrt(std::clamp(interval, 1.0, kSlowest));
  }

  Indices detect(const std::vector<double>& limits, const Indices& known) const {
    Indices beats;
    for (size_t i = 0; i < peaks_.size(); i++) {
      if (peaks_[i].height <= limits[i]) continue;
      const double interval = known.empty() ? kSlowest : intervalAround(known, placeOf(known, i));
      const bool isTWave = !beats.empty() && between(beats.back(), i) < tWaveEnd(interval) &&
                           peaks_[i].slope < peaks_[beats.back()].slope / 2;
      if (!isTWave) beats.push_back(i);
    }
    return beats;
  }

  // A long interval gets its tallest peak after the T wave, if that reaches half the threshold.
  Indices searchBack(const Indices& beats, const std::vector<double>& limits) const {
    Indices all;
    for (size_t k = 0; k < beats.size(); k++) {
      all.push_back(beats[k]);
      if (k + 1 == beats.size()) break;
      const double interval = intervalAround(beats, k), longest = kSearchBackIntervals * interval;
      for (size_t last = beats[k]; between(last, beats[k + 1]) > longest;) {
        size_t best = last;
        for (size_t i = last + 1; i < beats[k + 1] && between(last, i) <= longest; i++) {
          const double least = std::max(limits[i] / 2, kLeastContrast * floors_[i]);
          if (between(last, i) < std::min(tWaveEnd(interval), 0.75 * interval)) continue;
          if (peaks_[i].height > least && (best == last || peaks_[i].height > peaks_[best].height)) best = i;
        }
        if (best == last) break;
        all.push_back(last = best);
      }
    }
    return all;
  }

  // Whether nearly all intervals around are within a tenth of the one before, as those of noise are not.
  bool isSteady(const Indices& beats, size_t place) const {
    constexpr size_t kSpan = 16;
    if (beats.size() < kSpan + 2) return false;
    const size_t first = std::min(place - std::min(place, kSpan / 2), beats.size() - kSpan - 2);
    size_t jumps = 0;
    for (size_t k = first; k < first + kSpan; k++) {
      const double interval = between(beats[k], beats[k + 1]);
      jumps += std::abs(between(beats[k + 1], beats[k + 2]) - interval) > 0.1 * interval;
    }
    return jumps <= 2;
  }

  // A relative threshold finds beats in anything. Real ones stand out from the envelope's floor, or keep
  // time. Noise stands out now and then, but neither far nor for long.
  Indices withoutNoise(const Indices& beats) const {
    Indices kept, run;
    bool isSure = false;
    double clearHeight = 0;
    for (size_t k = 0; k < beats.size(); k++) {
      const double height =
          medianAround(k, 9, beats.size(), [&](size_t j) { return peaks_[beats[j]].height; });
      const double floor = floors_[beats[k]];
      const bool keepsTime = height > kSteadyContrast * floor && isSteady(beats, k);
      const bool carriesOn =
          isSure && height > kHeldContrast * floor && height < 2 * clearHeight && 2 * height > clearHeight;
      const bool isClear = keepsTime || height > kLeastContrast * floor, passes = isClear || carriesOn;
      if (isClear) clearHeight = height;
      if (passes) run.push_back(beats[k]);
      isSure = isSure || keepsTime || height > 2 * kLeastContrast * floor || run.size() >= kSureRun;
      if (passes && k + 1 < beats.size()) continue;
      if (isSure) kept.insert(kept.end(), run.begin(), run.end());
      run.clear(), isSure = false;
    }
    return kept;
  }

  // In noise, a peak that splits one usual interval in two is more likely an artefact than an interpolated
  // beat.
  Indices withoutIntruders(const Indices& beats) const {
    Indices kept;
    for (size_t k = 0; k < beats.size(); k++) {
      if (!kept.empty() && k + 1 < beats.size()) {
        const double usual =
            medianAround(k, 31, beats.size() - 1, [&](size_t j) { return between(beats[j], beats[j + 1]); });
        const bool splits = between(kept.back(), beats[k + 1]) < 1.2 * usual;
        if (splits && heightAround(beats, k) < 3 * kLeastContrast * floors_[beats[k]]) continue;
      }
      kept.push_back(beats[k]);
    }
    return kept;
  }

  const std::vector<Candidate>& peaks_;
  const std::vector<Outline>& outlines_;
  std::vector<double> floors_;
};

}  // namespace

std::vector<size_t> chooseBeats(const Survey& survey, double sfreq) {
  const Rules rules(survey, sfreq);
  const Indices beats = rules.beats();
  std::vector<size_t> samples(beats.size());
  for (size_t k = 0; k < beats.size(); k++) samples[k] = rules.rWave(beats, k);
  return samples;
}

}  // namespace exg::EXG_ISA
