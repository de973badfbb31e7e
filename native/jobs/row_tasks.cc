#include "jobs/row_tasks.h"

#include <algorithm>
#include <cfloat>
#include <cmath>

namespace exg::EXG_ISA {
namespace {

constexpr size_t kShortestTile = 8192;
// With fewer, threads would run out of work.
constexpr size_t kFewestTiles = 16;

}  // namespace

RowTasks::RowTasks(const Args& args)
    : input(args.record("input")), filters_(parseFilters(args.list("filters"))) {
  for (const Args& segment : args.list("segments")) {
    chains_.emplace_back(segment, filters_, input.times());
    outStarts_.push_back(segment.size("outStart"));
  }
}

RowReader RowTasks::reader(size_t task) const {
  return chain(task).isBlank() ? RowReader() : input.reader(row(task), chain(task).columns().start);
}

void RowTasks::prepare(size_t window, bool isInPlace, Job& job) {
  const bool readsNeighbours = std::any_of(chains_.begin(), chains_.end(), std::mem_fn(&Chain::hasStages));
  if (input.hasReference() && !(isInPlace && readsNeighbours) && cutIntoTiles(window)) return;
  size_t first = SIZE_MAX, end = 0;
  for (const Chain& chain : chains_) {
    if (chain.isBlank()) continue;
    first = std::min(first, chain.columns().start);
    end = std::max(end, chain.columns().start + chain.columns().length);
  }
  input.prepareReference({std::min(first, end), end - std::min(first, end)}, job);
}

bool RowTasks::cutIntoTiles(size_t window) {
  std::vector<Chain> tiles;
  std::vector<size_t> outStarts;
  for (size_t i = 0; i < chains_.size(); i++) {
    if (!chains_[i].isLocal()) return false;
    const size_t epochs = std::max<size_t>(std::max(chains_[i].leastPart(), kShortestTile) / window, 1);
    const size_t step = epochs * window, length = chains_[i].outputLength();
    require(length / step < (1 << 24), "a segment is too long");
    for (size_t at = 0; at < length; at += step) {
      tiles.push_back(chains_[i].part({at, std::min(step, length - at)}));
      outStarts.push_back(outStarts_[i] + at / window);
    }
  }
  if (tiles.size() < kFewestTiles) return false;
  chains_ = std::move(tiles);
  outStarts_ = std::move(outStarts);
  return hasTiles_ = true;
}

void RowTasks::run(const std::vector<size_t>& tasks, Job& job,
                   const std::function<void(size_t, const RowReader&)>& work) const {
  if (!hasTiles_) return job.parallel(tasks.size(), [&](size_t i) { work(tasks[i], reader(tasks[i])); });
  job.parallel(chains_.size(), [&](size_t tile) {
    const auto first = std::lower_bound(tasks.begin(), tasks.end(), tile * input.rows());
    const auto end = std::lower_bound(first, tasks.end(), (tile + 1) * input.rows());
    if (first == end) return;
    const Stretch columns = chains_[tile].isBlank() ? Stretch{} : chains_[tile].columns();
    const Scratch<double> reference(columns.length);
    if (columns.length > 0) input.average(columns, reference.data());
    std::for_each(first, end, [&](size_t task) {
      RowReader referenced = reader(task);
      if (columns.length > 0) referenced.reference = reference.data();
      work(task, referenced);
    });
  });
}

bool isInRange(const Moments& moments, Element element) {
  const double bound = std::fabs(moments.mean) + std::sqrt(moments.squares);
  return moments.isFinite() && (element != Element::kFloat32 || bound <= FLT_MAX);
}

void checkRange(const Moments& moments, Element element) {
  if (!isInRange(moments, element)) failNonFinite();
}

}  // namespace exg::EXG_ISA
