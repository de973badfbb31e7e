// Resamples rows that are too long to hold, within a temporary file. See lib/engine/rows/materialize.ts.

#include <algorithm>
#include <system_error>
#include <utility>

#include "jobs/chain.h"
#include "jobs/row_input.h"
#include "runtime/job.h"
#include "runtime/system.h"

namespace exg::EXG_ISA {
namespace {

constexpr size_t kPage = 1 << 15;  // Samples read or written at a time.

// Float64 samples in a file, by their index.
class SampleFile {
 public:
  explicit SampleFile(std::string path) : path_(std::move(path)) {
    attempt([&] { file_ = openToUpdate(path_); });
  }
  SampleFile(const SampleFile&) = delete;
  SampleFile& operator=(const SampleFile&) = delete;
  ~SampleFile() { closeFile(file_); }

  void read(size_t at, size_t count, double* out) const {
    transfer(count, [&](size_t done, size_t left) {
      return readAt(file_, at * sizeof(double) + done, reinterpret_cast<uint8_t*>(out) + done, left);
    });
  }

  void write(size_t at, size_t count, const double* samples) const {
    transfer(count, [&](size_t done, size_t left) {
      return writeAt(file_, at * sizeof(double) + done, reinterpret_cast<const uint8_t*>(samples) + done,
                     left);
    });
  }

 private:
  template <typename Work>
  void attempt(Work&& work) const {
    try {
      work();
    } catch (const std::system_error& error) {
      fail("EXG_IO", "Could not use the temporary file " + path_ + ": " + error.code().message() + ".");
    }
  }

  template <typename Move>
  void transfer(size_t count, Move&& move) const {
    attempt([&] {
      for (size_t done = 0, bytes = count * sizeof(double); done < bytes;) {
        const size_t moved = move(done, bytes - done);
        if (moved == 0) throw std::system_error(std::make_error_code(std::errc::io_error));
        done += moved;
      }
    });
  }

  std::string path_;
  int file_ = -1;
};

class FileRow final : public Reader {
 public:
  FileRow(const SampleFile& file, Stretch row, const Job& job)
      : file_(file), row_(row), job_(job), page_(kPage) {}

  void read(size_t start, size_t count, double* out) const override {
    // A lone sample is a probe or an end, and far from what is read next.
    if (count == 1 && start / kPage != held_) return file_.read(row_.start + start, 1, out);
    while (count > 0) {
      const size_t page = start / kPage, within = start % kPage, part = std::min(count, kPage - within);
      if (page != held_) {
        job_.checkIn();
        file_.read(row_.start + page * kPage, std::min(kPage, row_.length - page * kPage), page_.data());
        held_ = page;
      }
      out = std::copy_n(&page_[within], part, out);
      start += part, count -= part;
    }
  }

 private:
  const SampleFile& file_;
  Stretch row_;
  const Job& job_;
  Scratch<double> page_;
  mutable size_t held_ = SIZE_MAX;
};

class FileSink final : public Sink {
 public:
  FileSink(const SampleFile& file, size_t at, const Job& job)
      : file_(file), at_(at), job_(job), page_(kPage + kChunk) {}

  void write(const double* samples, size_t count) override {
    std::copy_n(samples, count, &page_[count_]);
    count_ += count;
    if (count_ >= kPage) flush();
  }

  void flush() {
    job_.checkIn();
    file_.write(at_, count_, page_.data());
    at_ += std::exchange(count_, 0);
  }

 private:
  const SampleFile& file_;
  size_t at_, count_ = 0;
  const Job& job_;
  Scratch<double> page_;
};

}  // namespace

// The file has rows of `times`. Row r + atOnce goes through each segment's stage into row r, which is free by
// then.
void transformFileRows(const Args& args, Job& job) {
  const size_t rows = args.size("rows"), atOnce = args.size("atOnce"), times = args.size("times");
  require(atOnce > 0 && product(rows + atOnce, times) < (size_t{1} << 50), "the rows do not fit a file");
  const std::vector<FirSpec> noFilters;
  std::vector<Chain> chains;
  std::vector<size_t> outStarts;
  for (const Args& segment : args.list("segments")) {
    chains.emplace_back(segment, noFilters, times);
    outStarts.push_back(segment.size("outStart"));
    require(outStarts.back() + chains.back().outputLength() <= times, "a segment does not fit the output");
  }
  const SampleFile file(args.text("path"));
  for (size_t first = 0; first < rows; first += atOnce) {
    const size_t count = std::min(atOnce, rows - first);
    job.progressUpTo(static_cast<double>(first + count) / static_cast<double>(rows));
    job.parallel(count, [&](size_t i) {
      for (size_t k = 0; k < chains.size(); k++) {
        const Stretch columns = chains[k].columns();
        FileSink sink(file, (first + i) * times + outStarts[k], job);
        chains[k].run(FileRow(file, {(first + i + atOnce) * times + columns.start, columns.length}, job),
                      sink);
        sink.flush();
      }
    });
  }
}

}  // namespace exg::EXG_ISA
