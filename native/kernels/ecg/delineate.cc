// A P wave is often no larger than the noise. So beats of one shape are averaged, the waves are found in
// their mean, and each beat then says how far its own P and T waves lie from those.

#include "kernels/ecg/delineate.h"

#include <algorithm>
#include <cmath>

#include "kernels/ecg/waves.h"

namespace exg::EXG_ISA {
namespace {

// The likeness of two complexes of one shape, and of a wave that is clear enough to be placed by itself.
constexpr double kSameShape = 0.85, kClearWave = 0.8;
// The median likeness of P waves to the mean of the others. Fibrillation stays below it.
constexpr double kRecurs = 0.4;
// A beat that is less like the mean than this, where the others are clear, lacks the wave. One of another
// shape needs the second to have it.
constexpr double kAbsent = 0.2, kPresent = 0.6;
constexpr size_t kLeastFamily = 3;
// Shares of the QRS swing. In a smaller family nothing shows that a P wave recurs, so it must be larger.
constexpr double kLeastP = 0.008, kLeastLoneP = 0.04, kLeastT = 0.005;

struct Beat {
  // Where the trace has its centre, in samples.
  double centre;
  int before, after;
  // The points [first, end) are the beat's own. Its slopes are 0 elsewhere.
  int first, end;
  Trace slopes, level;
};

// The mean over a point's width at a high rate, and else a cubic through four samples.
template <typename T>
double valueAt(const T* x, size_t size, double at, double width) {
  const auto last = static_cast<ptrdiff_t>(size) - 1;
  const auto sample = [&](ptrdiff_t i) -> double { return x[std::clamp<ptrdiff_t>(i, 0, last)]; };
  if (width >= 2) {
    const auto from = static_cast<ptrdiff_t>(std::ceil(at - width / 2)),
               count = static_cast<ptrdiff_t>(width);
    double sum = 0;
    for (ptrdiff_t i = 0; i < count; i++) sum += sample(from + i);
    return sum / static_cast<double>(count);
  }
  const auto i = static_cast<ptrdiff_t>(std::floor(at));
  const double t = at - static_cast<double>(i), b = sample(i);
  const double a = sample(i - 1) - b, c = sample(i + 1) - b, d = sample(i + 2) - b;
  return b + t * (c - a + t * (2 * a + 4 * c - d + t * (d - a - 3 * c))) / 2;
}

// Hum is fitted beside the QRS complex and taken off, since a notch filter would ring after the complex.
void removeHum(Beat& beat) {
  constexpr int kCycle = kTraceRate / 10;
  using Cycle = std::array<double, kCycle>;
  static const auto kHums = [] {
    std::array<Cycle, 4> hums;
    for (int k = 0; k < 4; k++) {
      for (int i = 0; i < kCycle; i++)
        hums[k][i] = std::sin(3.141592653589793 * (2.0 * (5 + k / 2) * i / kCycle + k % 2 / 2.0));
    }
    return hums;
  }();
  // Whole cycles of 0.1 s, over which 50 and 60 Hz are orthogonal.
  Cycle folded{};
  int cycles = 0;
  for (int from = 0; from + kCycle <= beat.end; from += kCycle) {
    if (from < beat.first || std::abs(from + kCycle / 2 - kCentre) < kCycle) continue;
    for (int i = 0; i < kCycle; i++) folded[i] += beat.slopes[from + i];
    cycles++;
  }
  if (cycles == 0) return;
  Cycle hum{};
  for (const Cycle& wave : kHums) {
    double size = 0;
    for (int i = 0; i < kCycle; i++) size += 2 * folded[i] * wave[i] / (kCycle * cycles);
    for (int i = 0; i < kCycle; i++) hum[i] += size * wave[i];
  }
  for (int i = beat.first; i < beat.end; i++) beat.slopes[i] -= hum[i % kCycle];
}

Beat readBeat(const Array& segment, double width, const Heartbeat& given) {
  const auto points = [&](size_t samples) {
    return static_cast<int>(std::min(static_cast<double>(samples) / width, 2.0 * kTraceRate));
  };
  Beat beat{static_cast<double>(given.peak), points(given.before), points(given.after), 0, 0, {}, {}};
  beat.first = std::max(kCentre - std::min(beat.before * 3 / 5, points(given.peak)), 0);
  const int room = std::min(std::max(beat.after - ms(80), ms(100)), points(segment.size - given.peak));
  beat.end = std::min(kCentre + room, kTraceLength);
  segment.withSamples([&](const auto* x) {
    const auto at = [&](int i) {
      return valueAt(x, segment.size, beat.centre + (i - kCentre) * width, width);
    };
    double last = at(beat.first - 1);
    for (int i = beat.first; i < beat.end; i++) {
      const double value = at(i);
      if (!(std::abs(value) < 1e100)) fail("EXG_NON_FINITE", "a sample is not finite");
      beat.slopes[i] = value - last;
      last = value;
    }
  });
  removeHum(beat);
  beat.level = summed(smoothed(beat.slopes, ms(6)));
  return beat;
}

// Of the points [from, to) of `b` and those `shift` later of `a`, each less its straight line: 1 if they are
// equal, size included, and 0 if unrelated. The traces are smooth, so every third point will do.
double likeness(const Trace& a, const Trace& b, int from, int to, int shift = 0) {
  from = std::max({from, 0, -shift}), to = std::min({to, kTraceLength, kTraceLength - shift});
  const int count = (to - from + 2) / 3;
  if (count < 3) return 0;
  double x = 0, y = 0, tx = 0, ty = 0, tt = 0, xy = 0, energy = 0;
  for (int k = 0; k < count; k++) {
    const double t = k - (count - 1) / 2.0, u = a[from + 3 * k + shift], v = b[from + 3 * k];
    x += u, y += v, tx += t * u, ty += t * v, tt += t * t, xy += u * v, energy += u * u + v * v;
  }
  energy -= (x * x + y * y) / count + (tx * tx + ty * ty) / tt;
  return energy > 0 ? 2 * (xy - x * y / count - tx * ty / tt) / energy : 0;
}

struct Match {
  int shift;
  double likeness;
};

// The shift up to `reach` at which `a` is most like `b`. Of two that are nearly as good, the smaller wins.
Match bestShift(const Trace& a, const Trace& b, int from, int to, int reach) {
  const auto worth = [&](const Match& m) { return m.likeness - 0.002 * std::abs(m.shift); };
  Match found{0, likeness(a, b, from, to)};
  for (const int step : {4, 2, 1}) {
    const int centre = found.shift, span = step == 4 ? reach / step * step : step;
    for (int shift = centre - span; shift <= centre + span; shift += step) {
      if (shift == centre) continue;
      const Match other{shift, likeness(a, b, from, to, shift)};
      if (worth(other) > worth(found)) found = other;
    }
  }
  return found;
}

void moveBy(Beat& beat, int shift, double width) {
  const Trace slopes = beat.slopes, level = beat.level;
  for (int i = 0; i < kTraceLength; i++) {
    const int from = std::clamp(i + shift, 0, kTraceLength - 1);
    beat.slopes[i] = slopes[from], beat.level[i] = level[from];
  }
  beat.first = std::clamp(beat.first - shift, 0, kTraceLength);
  beat.end = std::clamp(beat.end - shift, 0, kTraceLength);
  beat.centre += shift * width;
}

template <typename T>
T medianOf(std::vector<T> values) {
  std::sort(values.begin(), values.end());
  return values[values.size() / 2];
}

// Beats of one shape. The first is the most typical.
using Family = std::vector<size_t>;

// The largest comes first.
std::vector<Family> familiesOf(const std::vector<Beat>& beats) {
  std::vector<Family> kin(beats.size()), families;
  for (size_t i = 0; i < beats.size(); i++) {
    kin[i].push_back(i);
    for (size_t j = 0; j < i; j++) {
      if (likeness(beats[i].level, beats[j].level, kCentre - ms(100), kCentre + ms(120)) > kSameShape)
        kin[i].push_back(j), kin[j].push_back(i);
    }
  }
  const auto isSmaller = [](const Family& a, const Family& b) { return a.size() < b.size(); };
  while (!kin.empty()) {
    const Family family = *std::max_element(kin.begin(), kin.end(), isSmaller);
    const auto isTaken = [&](size_t i) { return std::count(family.begin(), family.end(), i) > 0; };
    const auto isDone = [&](const Family& list) { return isTaken(list[0]); };
    kin.erase(std::remove_if(kin.begin(), kin.end(), isDone), kin.end());
    for (Family& list : kin) list.erase(std::remove_if(list.begin(), list.end(), isTaken), list.end());
    families.push_back(family);
  }
  return families;
}

// Slopes are averaged, not levels, so that the mean has no step where a beat's own stretch ends.
Trace meanSlopes(const std::vector<Beat>& beats, const Family& family) {
  Trace sum{}, count{};
  for (const size_t k : family) {
    for (int i = beats[k].first; i < beats[k].end; i++) sum[i] += beats[k].slopes[i], count[i]++;
  }
  for (int i = 0; i < kTraceLength; i++) sum[i] /= std::max(count[i], 1.0);
  return sum;
}

// Whether the beats share what lies in [from, to). Each is held against the mean of the others.
bool recurs(const std::vector<Beat>& beats, const Family& family, const Trace& mean, int from, int to) {
  const auto count = static_cast<double>(family.size());
  std::vector<double> values;
  Trace others{};
  for (const size_t k : family) {
    for (int i = std::max(from, 0); i < to; i++)
      others[i] = (count * mean[i] - beats[k].level[i]) / (count - 1);
    values.push_back(likeness(beats[k].level, others, from, to));
  }
  return medianOf(values) > kRecurs;
}

// A wave that a family's mean has in [from, to), and how far a beat's own may lie from it.
struct Model {
  Trace mean;
  int edge, from, to, reach;
};

using Edges = std::vector<std::optional<int>>;

// Each beat's own edge of the wave. Beats that are `strangers` to the model must show that they have it.
Edges ownEdges(const std::vector<Beat>& beats, const Family& family, const Model& model,
               bool strangers = false) {
  std::vector<Match> matches;
  std::vector<double> values;
  for (const size_t k : family) {
    matches.push_back(bestShift(beats[k].level, model.mean, model.from, model.to, model.reach));
    values.push_back(matches.back().likeness);
  }
  const double least = strangers ? kPresent : medianOf(values) > kClearWave ? kAbsent : -1;
  Edges edges(family.size());
  for (size_t m = 0; m < family.size(); m++) {
    if (values[m] >= least)
      edges[m] = model.edge + (strangers || values[m] > kClearWave ? matches[m].shift : 0);
  }
  return edges;
}

std::optional<Model> pModel(const std::vector<Beat>& beats, const Family& family, const Trace& mean,
                            const Waves& waves) {
  if (!waves.p) return {};
  const auto [peak, edge, size] = *waves.p;
  const int from = edge - ms(20), to = std::min(2 * peak - edge + ms(30), waves.qrsOnset - ms(8));
  const bool isThere = family.size() < kLeastFamily
                           ? size > kLeastLoneP && waves.qrsOffset - waves.qrsOnset < ms(140)
                           : size > kLeastP && recurs(beats, family, mean, from, to);
  if (!isThere) return {};
  return Model{mean, edge, from, to, ms(64)};
}

Edges tOffsets(const std::vector<Beat>& beats, const Family& family, const Trace& mean, const Waves& waves) {
  if (!waves.t || !(waves.t->size > kLeastT)) return Edges(family.size());
  const auto [peak, edge, size] = *waves.t;
  return ownEdges(beats, family,
                  {mean, edge, std::max(peak - ms(80), waves.qrsOffset), edge + ms(30), ms(48)});
}

// The points as samples. One that lies outside the beat's own stretch, or out of order, is dropped.
Boundaries samplesOf(const Beat& beat, size_t peak, size_t length, double width,
                     const std::array<std::optional<int>, 4>& points) {
  const auto sampleAt = [&](int point) { return std::round(beat.centre + (point - kCentre) * width); };
  const auto r = static_cast<double>(peak), end = static_cast<double>(length) - 1;
  const auto between = [&](std::optional<int> point, double after, double before) -> std::optional<size_t> {
    if (!point || *point < beat.first || *point >= beat.end) return {};
    const double at = sampleAt(*point);
    if (at <= std::max(after, 0.0) || at >= std::min(before, end)) return {};
    return static_cast<size_t>(at);
  };
  return {between(points[0], 0, std::min(sampleAt(*points[1]), r)), between(points[1], 0, r + 1),
          between(points[2], r - 1, end), between(points[3], std::max(sampleAt(*points[2]), r), end)};
}

}  // namespace

std::vector<Boundaries> delineate(const Array& segment, double sfreq, const std::vector<Heartbeat>& given) {
  const double width = sfreq / kTraceRate;
  std::vector<Beat> beats;
  beats.reserve(given.size());
  for (const Heartbeat& each : given) beats.push_back(readBeat(segment, width, each));
  std::vector<Boundaries> all(beats.size());
  std::optional<Model> usualP;
  bool hasUsual = false;
  for (const Family& family : familiesOf(beats)) {
    std::vector<int> befores, afters;
    for (const size_t k : family) {
      const Trace& typical = beats[family[0]].level;
      const int shift = bestShift(beats[k].level, typical, kCentre - ms(80), kCentre + ms(80), ms(8)).shift;
      if (shift != 0) moveBy(beats[k], shift, width);
      befores.push_back(beats[k].before), afters.push_back(beats[k].after);
    }
    const Trace slopes = meanSlopes(beats, family), mean = summed(smoothed(slopes, ms(6)));
    const std::optional<Waves> waves = findWaves(slopes, medianOf(befores), medianOf(afters));
    if (!waves) continue;
    // A few odd beats can't show that their P wave recurs, so they are searched for that of the usual beats.
    const bool isOdd = family.size() < kLeastFamily && hasUsual;
    const std::optional<Model> p = isOdd ? usualP : pModel(beats, family, mean, *waves);
    if (!hasUsual && family.size() >= kLeastFamily) hasUsual = true, usualP = p;
    const Edges starts = p ? ownEdges(beats, family, *p, isOdd) : Edges(family.size());
    const Edges ends = tOffsets(beats, family, mean, *waves);
    for (size_t m = 0; m < family.size(); m++) {
      const size_t k = family[m];
      all[k] = samplesOf(beats[k], given[k].peak, segment.size, width,
                         {starts[m], waves->qrsOnset, waves->qrsOffset, ends[m]});
    }
  }
  return all;
}

}  // namespace exg::EXG_ISA
