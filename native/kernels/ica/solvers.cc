#include "kernels/ica/solvers.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <optional>

namespace exg::EXG_ISA::ica {
namespace {

// The papers' choices.
constexpr size_t kMemory = 7;
constexpr int kHalvings = 10;
constexpr double kLeastCurvature = 0.01;
// Near the optimum a step gains less than the rounding of the loss.
constexpr double kLossRounding = 1e-13;

// An unmixing matrix and the loss around it. Source i has the score function sign × tanh(y), plus y if the
// matrix is free; the sign is 1 for a super-Gaussian source and -1 for a sub-Gaussian one.
class Point {
 public:
  Point(const Problem& problem, bool isOrthogonal, Square matrix)
      : unmixing(std::move(matrix)),
        gradient(unmixing.size),
        signs(unmixing.size),
        isOrthogonal_(isOrthogonal),
        moments_(problem.measure(unmixing)),
        covariance_(problem.variance * (unmixing * transposed(unmixing))),
        contrast_(unmixing.size) {
    const size_t size = unmixing.size;
    for (size_t i = 0; i < size; i++) {
      contrast_[i] = (1 - moments_.tanhSquared[i]) * covariance_(i, i) - moments_.cross[i * size + i];
      signs[i] = contrast_[i] < 0 ? -1 : 1;
      for (size_t j = 0; j < size; j++) gradient(i, j) = signs[i] * moments_.cross[i * size + j];
    }
    if (isOrthogonal) {
      gradient = 0.5 * gradient.add(-1, transposed(gradient));
    } else {
      gradient.add(1, covariance_);
      for (size_t i = 0; i < size; i++) gradient(i, i) -= 1;
    }
  }

  // How the loss, with this point's signs, changes on the way to next = exp(step) × this.
  double lossChange(const Point& next, const Square& step) const {
    double change = 0;
    for (size_t i = 0; i < step.size; i++) {
      change += signs[i] * (next.moments_.logCosh[i] - moments_.logCosh[i]);
      // log det exp(step) is the trace.
      if (!isOrthogonal_) change += (next.covariance_(i, i) - covariance_(i, i)) / 2 - step(i, i);
    }
    return change;
  }

  // Divides by the Hessian that independent sources would have, which couples (i, j) with (j, i) alone.
  Square precondition(const Square& g) const {
    Square out(g.size);
    for (size_t i = 0; i < g.size; i++) {
      for (size_t j = 0; j < g.size; j++) {
        if (isOrthogonal_) {
          const double curvature = (std::abs(contrast_[i]) + std::abs(contrast_[j])) / 2;
          out(i, j) = g(i, j) / std::max(curvature, kLeastCurvature);
        } else if (i == j) {
          out(i, i) = g(i, i) / (1 + covariance_(i, i) + signs[i] * moments_.weightedSquare[i]);
        } else {
          const double a = slope(i) * covariance_(j, j), b = slope(j) * covariance_(i, i);
          const double least = (a + b - std::sqrt((a - b) * (a - b) + 4)) / 2;
          const double lift = std::max(kLeastCurvature - least, 0.0);
          out(i, j) = ((b + lift) * g(i, j) - g(j, i)) / ((a + lift) * (b + lift) - 1);
        }
      }
    }
    return out;
  }

  Square unmixing, gradient;
  std::vector<double> signs;

 private:
  double slope(size_t i) const { return 1 + signs[i] * (1 - moments_.tanhSquared[i]); }

  bool isOrthogonal_;
  Moments moments_;
  Square covariance_;
  std::vector<double> contrast_;
};

struct Move {
  Square step, gradientChange;
  double curvature;
};

// L-BFGS's two loops (Nocedal, 1980), around the preconditioner.
Square descent(const Point& point, const std::deque<Move>& moves) {
  Square direction = -1 * point.gradient;
  std::vector<double> weights(moves.size());
  for (size_t m = moves.size(); m-- > 0;) {
    weights[m] = moves[m].step.dot(direction) / moves[m].curvature;
    direction.add(-weights[m], moves[m].gradientChange);
  }
  direction = point.precondition(direction);
  for (size_t m = 0; m < moves.size(); m++) {
    direction.add(weights[m] - moves[m].gradientChange.dot(direction) / moves[m].curvature, moves[m].step);
  }
  return direction;
}

// Halves `step` until it lowers the loss.
std::optional<Point> searchLine(const Problem& problem, bool isOrthogonal, const Point& from, Square& step) {
  // A longer step would only overshoot, and its exponential could overflow.
  step = (1 / std::max(step.largestMagnitude(), 1.0)) * step;
  for (int tries = 0; tries < kHalvings; tries++, step = 0.5 * step) {
    Point next(problem, isOrthogonal, exponential(step) * from.unmixing);
    if (from.lossChange(next, step) < kLossRounding) return next;
  }
  return std::nullopt;
}

}  // namespace

Solution fastIca(const Problem& problem) {
  Square unmixing = problem.start;
  for (size_t iteration = 1; iteration <= problem.maxIterations; iteration++) {
    const Moments moments = problem.measure(unmixing);
    Square update(unmixing.size);
    update.cells = moments.cross;
    for (size_t i = 0; i < update.size; i++) update(i, i) -= 1 - moments.tanhSquared[i];
    const Square next = orthogonalised(update * unmixing);
    bool hasSettled = true;
    for (size_t at = 0; at < next.cells.size(); at += next.size) {
      const double cosine = dot(&next.cells[at], &unmixing.cells[at], next.size);
      hasSettled &= std::abs(std::abs(cosine) - 1) < problem.tolerance;
    }
    unmixing = next;
    if (hasSettled) return {unmixing, iteration, true};
  }
  return {unmixing, problem.maxIterations, false};
}

Solution picard(const Problem& problem, bool isOrthogonal) {
  Point point(problem, isOrthogonal, problem.start);
  std::deque<Move> moves;
  for (size_t iteration = 0;; iteration++) {
    const bool hasConverged = point.gradient.largestMagnitude() < problem.tolerance;
    if (hasConverged || iteration == problem.maxIterations) return {point.unmixing, iteration, hasConverged};
    Square step = descent(point, moves);
    std::optional<Point> next = searchLine(problem, isOrthogonal, point, step);
    if (!next) {
      moves.clear();
      step = -1 * point.gradient;
      next = searchLine(problem, isOrthogonal, point, step);
      if (!next) return {point.unmixing, iteration, false};
    }
    const Square change = Square(next->gradient).add(-1, point.gradient);
    const double curvature = step.dot(change);
    // Other signs make another loss, of which the past moves say nothing.
    if (next->signs != point.signs) {
      moves.clear();
    } else if (curvature > 0) {
      moves.push_back({step, change, curvature});
      if (moves.size() > kMemory) moves.pop_front();
    }
    point = std::move(*next);
  }
}

}  // namespace exg::EXG_ISA::ica
