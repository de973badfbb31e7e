#pragma once

#include <memory>
#include <vector>

#include "kernels/resample/stage.h"
#include "kernels/rows.h"

namespace exg::EXG_ISA {

// FFT resampling of a signal that comes a stretch at a time, so that all channels of a file can go through it
// in one reading. Between the calls a channel lives in its `home`, the place of its outputs, and in a state.
// That holds only samples, so no content of it can do more harm than wrong numbers.
class StepwiseResampler {
 public:
  // Null where the lengths or the padding don't allow it.
  static std::unique_ptr<StepwiseResampler> make(const FftResampleSpec& spec, bool precise);
  virtual ~StepwiseResampler() = default;

  struct Channel {
    Destination home;
    char* state;
  };

  virtual size_t stateBytes(const Destination& home) const = 0;
  virtual size_t steps() const = 0;
  virtual Stretch inputsOf(size_t step) const = 0;

  // Takes some steps; each once, in order. `tile` has the inputs `held`, which must cover theirs.
  virtual void take(Stretch steps, const Reader& tile, Stretch held, const Channel& channel) const = 0;
  // After the last step: a level near the outputs' mean.
  virtual double centre(const Channel& channel) const = 0;
  // Then the outputs, to a sink that stores them at home. Returns what Stage::apply does.
  virtual double finish(const Channel& channel, Sink& sink) const = 0;
};

}  // namespace exg::EXG_ISA
