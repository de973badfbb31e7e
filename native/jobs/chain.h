#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "kernels/fir.h"
#include "kernels/polyphase.h"
#include "kernels/resample/stage.h"
#include "kernels/rows.h"

namespace exg::EXG_ISA {

// What came of running a chain on one channel.
struct Outcome {
  Moments moments;
  double peak = 0;  // The largest magnitude held in float32.

  // Whether float32's rounding is negligible beside a standard deviation of `deviation`.
  bool isAccurateFor(double deviation) const;
  // The least such deviation.
  double leastDeviation() const;
};

// A stretch of the recording, and the stages that each of its channels goes through. See Segment in
// lib/native/rows.ts. It computes only the outputs that are kept, from only the inputs that those depend on.
class Chain {
 public:
  // `filters` must outlive the chain. The input has `times` columns.
  Chain(const Args& segment, const std::vector<FirSpec>& filters, size_t times);

  struct Resampling {
    FftResampleSpec spec;
    Stretch keep;
  };
  // The segment's stages as one FFT resampler, if they are that.
  static std::optional<Resampling> asResampling(const Args& segment, const std::vector<FirSpec>& filters);

  // Whether each output depends on nearby inputs only.
  bool isLocal() const;
  // The outputs that a part should have at least, so that little is computed twice.
  size_t leastPart() const;
  // The chain that gives just these of its outputs.
  Chain part(Stretch outputs) const;

  // The input's columns that it reads. The reader of `run` begins with the first of them.
  Stretch columns() const {
    return {static_cast<size_t>(start_ + static_cast<int64_t>(inputs_.start)), inputs_.length};
  }
  size_t outputLength() const { return keep_.length; }
  bool hasStages() const { return !specs_.empty(); }
  // A blank reads nothing, and gives zeros.
  bool isBlank() const { return isBlank_; }
  bool passesNonFinite() const { return passesNonFinite_; }

  Outcome run(const Reader& reader, const Destination& destination, bool storesCentred, bool precise,
              const Job& job) const;
  // In float64, for a chain of at most one stage.
  void run(const Reader& reader, Sink& sink) const;

 private:
  struct Spec {
    size_t outputLength;
    // The inputs that some outputs depend on; empty for a stage that takes and gives everything.
    std::function<Stretch(Stretch)> inputsFor;
    std::function<std::unique_ptr<Stage>(Stretch)> make;
    // What the stage is, if it is one of these.
    const FirSpec* filter = nullptr;
    std::optional<FftResampleSpec> resampling = std::nullopt;
    std::shared_ptr<const Polyphase> polyphase = nullptr;
    Pad pad = Pad::kZeros;
  };
  struct Built {
    std::unique_ptr<Stage> stage;
    Stretch outputs;
  };

  Chain() = default;
  Chain(const Args& segment, const std::vector<FirSpec>& filters);
  static Spec parseStage(const Args& stage, const std::vector<FirSpec>& filters, size_t length);
  static Spec specOf(const FftResampleSpec& resampling);
  // A resampler takes in the filters beside it, where it can.
  void append(Spec next);
  void build();

  int64_t start_ = 0;
  size_t length_ = 0;
  Stretch keep_{}, inputs_{};
  bool isBlank_ = false, passesNonFinite_ = false;
  std::vector<Spec> specs_;
  std::vector<Built> stages_;
};

std::vector<FirSpec> parseFilters(const std::vector<Args>& filters);

}  // namespace exg::EXG_ISA
