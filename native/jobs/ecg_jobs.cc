#include <cmath>
#include <utility>

#include "kernels/ecg/beats.h"
#include "runtime/job.h"

namespace exg::EXG_ISA {

// The R peaks in each of the `blocks` [·, 2] of data, as indices into it. count[0] is how many `peaks` got.
// The first block may lack the first `skipped` samples of its segment.
void findRPeaks(const Args& args, Job& job) {
  const Array& data = args.samples("data");
  const double sfreq = args.number("sfreq");
  const QrsSurveyor surveyor(sfreq, args.array<const double>("qrsBand"), args.array<const double>("waveBand"),
                             args.flag("reviews"));
  const std::vector<size_t> blocks = args.sizes("blocks", 2);
  const auto skipped = static_cast<double>(args.size("skipped"));
  const auto peaks = args.array<double>("peaks"), count = args.array<double>("count", 1);
  std::vector<Array> segments;
  std::vector<std::pair<size_t, size_t>> pieces;
  for (size_t s = 0; s < blocks.size() / 2; s++) {
    const size_t start = blocks[2 * s], length = blocks[2 * s + 1];
    require(start + length <= data.size, "a segment does not fit the recording");
    data.withSamples([&](auto* samples) { segments.push_back({data.element, samples + start, length}); });
    for (size_t piece = 0; piece < surveyor.pieces(length); piece++) pieces.emplace_back(s, piece);
  }

  std::vector<Survey> surveys(pieces.size());
  job.progressUpTo(0.9);
  job.parallel(pieces.size(),
               [&](size_t i) { surveys[i] = surveyor.survey(segments[pieces[i].first], pieces[i].second); });

  size_t found = 0;
  for (size_t s = 0, i = 0; s < segments.size(); s++) {
    job.checkIn();
    Survey whole;
    for (; i < pieces.size() && pieces[i].first == s; i++) {
      const Survey part = std::move(surveys[i]);
      whole.candidates.insert(whole.candidates.end(), part.candidates.begin(), part.candidates.end());
      whole.outlines.insert(whole.outlines.end(), part.outlines.begin(), part.outlines.end());
      whole.floors.insert(whole.floors.end(), part.floors.begin(), part.floors.end());
    }
    if (s == 0 && skipped > 0) {
      // Times then round as they do in the whole segment, and ties between intervals fall the same way.
      for (Candidate& each : whole.candidates) each.time = (std::round(each.time * sfreq) + skipped) / sfreq;
      whole.skipped = std::floor(skipped / std::round(sfreq));
    }
    for (const size_t sample : chooseBeats(whole, sfreq)) {
      require(found < peaks.size, "peaks is too short");
      peaks[found++] = static_cast<double>(blocks[2 * s] + sample);
    }
  }
  count[0] = static_cast<double>(found);
}

}  // namespace exg::EXG_ISA
