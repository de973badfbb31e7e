// The QRS complex runs from its first steep slope to its last, as in Martínez et al. (IEEE Trans Biomed Eng
// 51:570, 2004). A P or T wave ends at the knee beyond its outer flank, where a trapezium has the most area
// (Vázquez-Seisdedos et al., Biomed Eng Online 10:77, 2011). No rule depends on the unit. The constants were
// chosen on 27 records of the Lobachevsky University database: see docs/ecg-waves.md.

#include "kernels/ecg/waves.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace exg::EXG_ISA {
namespace {

// One end of the QRS complex. A slope is steep from `steep` of the steepest. The complex goes on over a
// quiet stretch up to `pause`, and ends `beyond` where its last slope has fallen to `foot` of its own height.
struct QrsEnd {
  int step;
  double steep, foot;
  int pause, beyond, reach;
};
constexpr QrsEnd kOnset{-1, 0.025, 0.15, ms(18), ms(4), ms(180)},
    kOffset{1, 0.1, 0.35, ms(18), ms(4), ms(200)};
// A steep slope is also so many times the beat's median slope.
constexpr double kOverNoise = 4;
// Seconds from the QRS onset at 60 beats a minute: the T wave's usual peak, and its latest end.
constexpr double kUsualTPeak = 0.3, kLongestQt = 0.66;
// How steep a second phase must be beside the first, to be part of the wave.
constexpr double kSecondT = 0.85, kSecondP = 0.6;
// A dip counts for less than a bump, since most P waves are upright and have dips beside them.
constexpr double kInvertedP = 0.8;

// The first of the points from `from` to `to`, in either direction, with the highest score.
template <typename Score>
int best(int from, int to, Score&& score) {
  int found = from;
  double highest = score(from);
  for (int i = from; i != to;) {
    i += to > from ? 1 : -1;
    const double value = score(i);
    if (value > highest) found = i, highest = value;
  }
  return found;
}

Trace magnitudes(Trace x) {
  for (double& value : x) value = std::abs(value);
  return x;
}

int qrsEnd(const Trace& slope, int start, const QrsEnd& end, double steepest, double noise) {
  const double steep = std::max(end.steep * steepest, kOverNoise * noise);
  const auto isNear = [&](int i) { return std::abs(i - kCentre) < end.reach; };
  int at = start;
  for (int i = start; isNear(i) && std::abs(i - at) <= end.pause;) {
    i += end.step;
    if (slope[i] > steep) at = i;
  }
  while (at != start && slope[at - end.step] > slope[at]) at -= end.step;
  const double foot = std::min(end.foot * slope[at], steep);
  while (isNear(at) && slope[at] > foot && (slope[at + end.step] < slope[at] || slope[at] > steep))
    at += end.step;
  return at + end.step * end.beyond;
}

// The beat without its QRS complex, at the scale of one wave.
class SlowWaves {
 public:
  SlowWaves(const Trace& slopes, int sigma) : slope_(smoothed(slopes, sigma)), level_(summed(slope_)) {}

  // The height over the chord to the points `half` away, which stay within [first, last].
  double bulge(int at, int half, int first, int last) const {
    const int left = std::max(at - half, first), right = std::min(at + half, last);
    return level_[at] - (level_[left] * (right - at) + level_[right] * (at - left)) / (right - left);
  }

  // The steepest point of the wave's outer flank, going from `peak` towards `limit`.
  int flank(int peak, double bulge, int limit, int half, int phase, double second) const {
    const int step = limit > peak ? 1 : -1;
    const auto towards = [&](int from, int by) { return from + step * std::min(by, std::abs(limit - from)); };
    const auto fall = [&](int i) { return (bulge > 0 ? -step : step) * slope_[i]; };
    const int first = best(peak, towards(peak, half), fall);
    int turn = first;
    while (turn != limit && fall(turn) > 0) turn += step;
    if (turn == limit || std::abs(turn - first) >= phase) return first;
    const int other = best(turn, towards(turn, phase), [&](int i) { return -fall(i); });
    return other != limit && -fall(other) > second * std::abs(fall(first)) ? other : first;
  }

  int knee(int flank, int far) const {
    const double sign = slope_[flank] * (far - flank) > 0 ? 1 : -1;
    return best(flank, far, [&](int i) {
      return sign * (level_[i] - level_[flank]) * (std::abs(far - i) + std::abs(far - flank));
    });
  }

 private:
  Trace slope_, level_;
};

double squared(double x) { return x * x; }

std::optional<Wave> tWave(const Trace& slopes, int onset, int offset, int after, double swing) {
  // Repolarisation takes longer in a slow rhythm (Bazett), and after a wide complex.
  const double second = std::sqrt(static_cast<double>(after) * kTraceRate);
  const int start = onset + std::max(offset - onset - ms(110), 0), first = offset + ms(50), half = ms(130);
  const int last = std::min({start + static_cast<int>(kLongestQt * second),
                             onset + after - std::max(ms(80), after / 4), kTraceLength - ms(30)});
  if (last <= first + ms(20)) return {};
  const SlowWaves waves(slopes, ms(14));
  const int peak = best(first, last - 1, [&](int i) {
    const double offTime = (i - start - kUsualTPeak * second) / ms(180);
    return std::abs(waves.bulge(i, half, offset, last)) / (1 + squared(offTime));
  });
  const double bulge = waves.bulge(peak, half, offset, last);
  const int flank = waves.flank(peak, bulge, last, half, ms(80), kSecondT);
  return Wave{peak, waves.knee(flank, std::min(flank + ms(64), last + ms(20))), std::abs(bulge) / swing};
}

std::optional<Wave> pWave(const Trace& slopes, int onset, int lastT, double swing) {
  const int first = std::max({onset - ms(360), lastT, ms(10)}), last = onset - ms(24), half = ms(54);
  if (last <= first + ms(24)) return {};
  const SlowWaves waves(slopes, ms(8));
  const int peak = best(first + ms(10), last - 1, [&](int i) {
    const double bulge = waves.bulge(i, half, first, onset);
    const double offTime = static_cast<double>(onset - i - ms(110)) / ms(180);
    return std::max(bulge, -kInvertedP * bulge) / (1 + squared(offTime));
  });
  const double bulge = waves.bulge(peak, half, first, onset);
  const int flank = waves.flank(peak, bulge, first, half, ms(40), kSecondP);
  return Wave{peak, waves.knee(flank, std::max(flank - ms(50), 0)), std::abs(bulge) / swing};
}

}  // namespace

Trace smoothed(const Trace& x, int sigma) {
  Trace y{};
  const double scale = 1 / (sigma * std::sqrt(2 * 3.141592653589793));
  for (int lag = -3 * sigma; lag <= 3 * sigma; lag++) {
    const double weight = scale * std::exp(-squared(static_cast<double>(lag) / sigma) / 2);
    const int end = kTraceLength - std::max(lag, 0);
    for (int i = std::max(-lag, 0); i < end; i++) y[i] += weight * x[i + lag];
  }
  return y;
}

Trace summed(const Trace& slopes) {
  Trace level;
  double sum = 0;
  for (int i = 0; i < kTraceLength; i++) level[i] = sum += slopes[i];
  return level;
}

std::optional<Waves> findWaves(const Trace& slopes, int before, int after) {
  // The broader scale hardly sees a pacemaker's spike.
  const Trace fine = magnitudes(smoothed(slopes, ms(4))), broad = magnitudes(smoothed(slopes, ms(8)));
  const double steepest = *std::max_element(&broad[kCentre - ms(80)], &broad[kCentre + ms(80)]);
  int first = kCentre - ms(90), last = kCentre + ms(90);
  while (first <= last && !(fine[first] > steepest / 2)) first++;
  while (first < last && !(fine[last] > steepest / 2)) last--;
  if (first > last || !std::isfinite(steepest)) return {};
  std::vector<double> around(&fine[kCentre - ms(300)], &fine[kCentre + ms(400)]);
  std::nth_element(around.begin(), around.begin() + ms(350), around.end());
  const double noise = around[ms(350)];
  const int onset = qrsEnd(fine, first, kOnset, steepest, noise);
  const int offset = qrsEnd(fine, last, kOffset, steepest, noise);

  const Trace level = summed(slopes);
  const auto [low, high] = std::minmax_element(&level[onset], &level[offset + 1]);
  Trace rest = slopes;
  std::fill(&rest[onset], &rest[offset + 1], 0.0);
  const std::optional<Wave> t = tWave(rest, onset, offset, after, *high - *low);
  const int lastT = std::max(t ? t->edge - before : 0, onset - before / 2);
  return Waves{onset, offset, pWave(rest, onset, lastT, *high - *low), t};
}

}  // namespace exg::EXG_ISA
