#include "kernels/features/bounded_fit.h"

#include <algorithm>
#include <cmath>

#include "kernels/simd.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t kMostEvaluations = 5000;

double inner(const Values& a, const Values& b) { return dot(a.data(), b.data(), a.size()); }
double norm(const Values& a) { return std::sqrt(inner(a, a)); }

// from + t × direction
Values along(Values from, double t, const Values& direction) {
  for (size_t i = 0; i < from.size(); i++) from[i] += t * direction[i];
  return from;
}

Values scaled(Values a, double factor) {
  for (double& value : a) value *= factor;
  return a;
}

// Cholesky's factor L of a symmetric matrix plus `shift` on its diagonal.
class Factor {
 public:
  Factor(const Values& matrix, size_t size, double shift) : size_(size), lower_(matrix) {
    for (size_t i = 0; i < size && isSound; i++) {
      double* row = &lower_[i * size];
      for (size_t j = 0; j < i; j++)
        row[j] = (row[j] - dot(row, &lower_[j * size], j)) * lower_[j * size + j];
      const double pivot = row[i] + shift - dot(row, row, i);
      isSound = pivot > 0;
      row[i] = 1 / std::sqrt(pivot);
    }
  }

  // L⁻¹ b
  Values forward(Values b) const {
    for (size_t i = 0; i < size_; i++)
      b[i] = (b[i] - dot(&lower_[i * size_], b.data(), i)) * lower_[i * size_ + i];
    return b;
  }

  // (L Lᵀ)⁻¹ b
  Values solve(const Values& b) const {
    Values x = forward(b);
    for (size_t i = size_; i-- > 0;) {
      const double known = x[i] *= lower_[i * size_ + i];
      for (size_t j = 0; j < i; j++) x[j] -= lower_[i * size_ + j] * known;
    }
    return x;
  }

  bool isSound = true;

 private:
  size_t size_;
  // The diagonal holds reciprocals.
  Values lower_;
};

// The cost near x as a quadratic, in units of the root of each parameter's distance to the bound that it
// nears.
class LocalModel {
 public:
  LocalModel(const BoundedProblem& problem, const Values& x)
      : units(x.size()),
        problem_(problem),
        x_(x),
        size_(x.size()),
        gradient_(size_),
        curvature_(size_ * size_) {
    problem.linearize(gradient_, curvature_);
    Values pulls(size_);
    for (size_t i = 0; i < size_; i++) {
      const double room = gradient_[i] < 0 ? problem.upper[i] - x[i] : x[i] - problem.lower[i];
      const bool isBounded = gradient_[i] != 0 && std::isfinite(room);
      units[i] = isBounded ? std::sqrt(room) : 1;
      pulls[i] = isBounded ? std::abs(gradient_[i]) : 0;
      gradient_[i] *= units[i];
      steepness = std::max(steepness, std::abs(gradient_[i]) * units[i]);
    }
    for (size_t i = 0; i < size_; i++) {
      for (size_t j = 0; j < size_; j++) curvature_[i * size_ + j] *= units[i] * units[j];
      curvature_[i * size_ + i] += pulls[i];
    }
  }

  double change(const Values& step) const { return inner(gradient_, step) + inner(step, curved(step)) / 2; }

  // A step that would leave the bounds gives way to the best of three: itself cut short, its reflection off
  // the bound, and the steepest descent.
  Values feasibleStep(double radius) const {
    const Values step = freeStep(radius), origin(size_);
    size_t hit = 0, unused = 0;
    const double reach = toBounds(origin, step, hit), shy = std::max(0.995, 1 - steepness);
    if (reach >= 1) return step;
    Values best = scaled(step, shy * reach);
    const auto tryLine = [&](const Values& from, const Values& direction, double least) {
      const double square = inner(direction, direction), cross = inner(from, direction);
      const double toRadius =
          (std::sqrt(cross * cross + square * (radius * radius - inner(from, from))) - cross) / square;
      const double toBound = toBounds(from, direction, unused), room = std::min(toBound, toRadius);
      const double first = least / room, last = toBound <= toRadius ? shy * toBound : toRadius;
      if (!(room > 0 && first <= last)) return;
      const Values bent = curved(direction);
      const double lowest = -(inner(gradient_, direction) + inner(from, bent)) / inner(direction, bent);
      const Values candidate = along(from, std::clamp(lowest, first, last), direction);
      if (change(candidate) < change(best)) best = candidate;
    };
    Values reflected = step;
    reflected[hit] = -step[hit];
    tryLine(scaled(step, reach), reflected, (1 - shy) * reach);
    tryLine(origin, scaled(gradient_, -1), 0);
    return best;
  }

  Values units;
  double steepness = 0;

 private:
  Values curved(const Values& step) const {
    Values result(size_);
    for (size_t i = 0; i < size_; i++) result[i] = dot(&curvature_[i * size_], step.data(), size_);
    return result;
  }

  // The model's minimum within the radius, by Newton's method on the damping (Moré and Sorensen 1983).
  Values freeStep(double radius) const {
    Values step = gradient_;
    double damping = 0;
    for (size_t pass = 0; pass < 30; pass++) {
      const Factor factor(curvature_, size_, damping);
      if (!factor.isSound) {
        damping = std::max(100 * damping, 1e-14);
        continue;
      }
      step = factor.solve(gradient_);
      const double length = norm(step);
      if (length <= radius) return scaled(step, -1);
      if (length < 1.001 * radius) break;
      const Values half = factor.forward(step);
      damping += length * length / inner(half, half) * (length - radius) / radius;
    }
    return scaled(step, -radius / norm(step));
  }

  // How many times `direction` fits between the step `from` and the first bound, which is that of `hit`.
  double toBounds(const Values& from, const Values& direction, size_t& hit) const {
    double least = INFINITY;
    for (size_t i = 0; i < size_; i++) {
      const double speed = direction[i] * units[i];
      if (speed == 0) continue;
      const double bound = speed > 0 ? problem_.upper[i] : problem_.lower[i];
      const double times = (bound - x_[i] - from[i] * units[i]) / speed;
      if (times < least) least = times, hit = i;
    }
    return least;
  }

  const BoundedProblem& problem_;
  const Values& x_;
  size_t size_;
  Values gradient_, curvature_;
};

// Strictly inside, by a share of the bound's size.
void moveInside(const BoundedProblem& problem, Values& x, double share) {
  for (size_t i = 0; i < x.size(); i++) {
    const double lower = problem.lower[i], upper = problem.upper[i];
    if (x[i] <= lower) x[i] = lower + share * std::max(1.0, std::abs(lower));
    if (x[i] >= upper) x[i] = upper - share * std::max(1.0, std::abs(upper));
  }
}

}  // namespace

Values fitWithinBounds(const BoundedProblem& problem, Values x, double tolerance) {
  moveInside(problem, x, 1e-10);
  double cost = problem.cost(x), radius = 0;
  for (size_t evaluations = 1; evaluations < kMostEvaluations;) {
    const LocalModel model(problem, x);
    if (!(model.steepness >= tolerance)) break;
    for (size_t i = 0; evaluations == 1 && i < x.size(); i++)
      radius = std::hypot(radius, x[i] / model.units[i]);
    for (double gain = 0; gain <= 0 && evaluations < kMostEvaluations; evaluations++) {
      Values step = model.feasibleStep(radius);
      const double expected = -model.change(step), length = norm(step);
      if (!std::isfinite(length)) return x;
      for (size_t i = 0; i < x.size(); i++) step[i] *= model.units[i];
      Values next = along(x, 1, step);
      moveInside(problem, next, 1e-15);
      const double nextCost = problem.cost(next);
      gain = cost - nextCost;
      const double trust = expected > 0 ? gain / expected : 0;
      if (trust < 0.25) radius = length / 4;
      if (trust > 0.75 && length > 0.95 * radius) radius *= 2;
      const bool isSettled =
          (gain < tolerance * cost && trust > 0.25) || norm(step) < tolerance * (tolerance + norm(x));
      if (gain > 0) x = next, cost = nextCost;
      if (isSettled) return x;
    }
  }
  return x;
}

}  // namespace exg::EXG_ISA
