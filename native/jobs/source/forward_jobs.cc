// lib/source/forward.ts describes the arguments.

#include <algorithm>
#include <cmath>

#include "kernels/source/sphere.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t kSourcesPerTask = 128;
constexpr double kPi = 3.14159265358979323846;

std::vector<double> positives(Span<const double> given) {
  std::vector<double> values(given.begin(), given.end());
  for (const double value : values) require(value > 0 && std::isfinite(value), "a shell is out of range");
  return values;
}

}  // namespace

void sphereGain(const Args& args, Job& job) {
  const auto radii = positives(args.array<const double>("radii"));
  const auto conductivities = positives(args.array<const double>("conductivities", radii.size()));
  const size_t channels = args.size("channels"), sources = args.size("sources");
  const double reach = args.number("reach");
  require(!radii.empty() && channels > 0 && reach >= 0 && reach < 1, "the sphere model is out of range");
  const double* centre = args.array<const double>("center", 3).data;
  const double* positions = args.array<const double>("positions", product(sources, 3)).data;
  const double* normals =
      args.has("normals") ? args.array<const double>("normals", 3 * sources).data : nullptr;
  const size_t axes = normals ? 1 : 3, columns = sources * axes;
  double* gain = args.array<double>("gain", product(channels, columns)).data;
  const bool average = args.flag("average");
  const Electrodes electrodes(args.array<const double>("directions", product(channels, 3)).data, channels);
  const SphereSeries series(radii, conductivities, reach);
  const size_t padded = electrodes.axis[0].size();
  const double radius = radii.back(), unit = 1 / (4 * kPi * conductivities[0] * radius * radius);

  job.prefault(args.anyArray("gain"));
  job.parallelRanges(sources, kSourcesPerTask, [&](size_t start, size_t length) {
    std::vector<double> weights, field(3 * padded);
    for (size_t s = start; s < start + length; s++) {
      double source[3];
      for (size_t k = 0; k < 3; k++) source[k] = (positions[3 * s + k] - centre[k]) / radius;
      series.evaluate(source, electrodes, weights, field.data());
      if (normals) {
        const double* n = normals + 3 * s;
        for (size_t c = 0; c < channels; c++)
          field[c] = field[c] * n[0] + field[padded + c] * n[1] + field[2 * padded + c] * n[2];
      }
      for (size_t k = 0; k < axes; k++) {
        const double* column = field.data() + k * padded;
        double sum = 0;
        for (size_t c = 0; average && c < channels; c++) sum += column[c];
        const double mean = sum / double(channels);
        for (size_t c = 0; c < channels; c++) gain[c * columns + s * axes + k] = (column[c] - mean) * unit;
      }
    }
  });
}

}  // namespace exg::EXG_ISA
