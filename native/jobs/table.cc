#include "jobs/table.h"

#include <string>

#include "jobs/cleaning_jobs.h"
#include "jobs/decoding/jobs.h"
#include "jobs/heart_jobs.h"
#include "jobs/measure_jobs.h"
#include "jobs/stream/base.h"
#include "jobs/stream/bins.h"
#include "jobs/survey_jobs.h"
#include "jobs/tree_jobs.h"
#include "jobs/window_jobs.h"

namespace exg::EXG_ISA {
namespace {

template <typename Function>
struct Entry {
  const char* name;
  Function function;
};

// Constant data: no code of this instruction set may run before the CPU has been checked.
constexpr Entry<JobFunction> kJobs[] = {
    {"decodeFrames", decodeFrames},
    {"decodeRecords", decodeRecords},
    {"decodeSignals", decodeSignals},
    {"gatherBytes", gatherBytes},
    {"columnExtremes", columnExtremes},
    {"recordExtremes", recordExtremes},
    {"encodeFrames", encodeFrames},
    {"unpackSamples", unpackSamples},
    {"measureRanges", measureRanges},
    {"encodeRecords", encodeRecords},
    {"scanText", scanText},
    {"parseText", parseText},
    {"transformRows", transformRows},
    {"planStepwise", planStepwise},
    {"stepStepwise", stepStepwise},
    {"finishStepwise", finishStepwise},
    {"transformFileRows", transformFileRows},
    {"filterIir", filterIir},
    {"averageReference", averageReference},
    {"subtractReference", subtractReference},
    {"resampleStim", resampleStim},
    {"windowedSinc", windowedSinc},
    {"convolveTaps", convolveTaps},
    {"minimumPhase", minimumPhase},
    {"copyBlocks", copyBlocks},
    {"cutWindows", cutWindows},
    {"gatherProbes", gatherProbes},
    {"finishEpochs", finishEpochs},
    {"epochExtremes", epochExtremes},
    {"surveyWindows", surveyWindows},
    {"multiplyMatrices", multiplyMatrices},
    {"decomposeSymmetric", decomposeSymmetric},
    {"mixRows", mixRows},
    {"replaceRows", replaceRows},
    {"sphericalSpline", sphericalSpline},
    {"scatterRows", scatterRows},
    {"epochCovariances", epochCovariances},
    {"shrinkCovariances", shrinkCovariances},
    {"canonicalCorrelations", canonicalCorrelations},
    {"tangentVectors", tangentVectors},
    {"riemannMean", riemannMean},
    {"scoreEpochs", scoreEpochs},
    {"solvePositive", solvePositive},
    {"joinStretches", joinStretches},
    {"solveIca", solveIca},
    {"sphereGain", sphereGain},
    {"whitenGain", whitenGain},
    {"inverseKernel", inverseKernel},
    {"estimateSnr", estimateSnr},
    {"measureSpread", measureSpread},
    {"lcmvKernel", lcmvKernel},
    {"welchSpectra", welchSpectra},
    {"multitaperSpectra", multitaperSpectra},
    {"morletTransform", morletTransform},
    {"addLevels", addLevels},
    {"markPeaks", markPeaks},
    {"timeMeasures", timeMeasures},
    {"sumTrees", sumTrees},
    {"fitSpectra", fitSpectra},
    {"sumPairs", sumPairs},
    {"finishPairs", finishPairs},
    {"sumEpochs", sumEpochs},
    {"findSteps", findSteps},
    {"peakToPeak", peakToPeak},
    {"cutWithBaseline", cutWithBaseline},
    {"findRPeaks", findRPeaks},
    {"delineateBeats", delineateBeats},
    {"intervalEntropy", intervalEntropy},
    {"rectifyBlocks", rectifyBlocks},
    {"findStepRuns", findStepRuns},
    {"hilbertEnvelopes", hilbertEnvelopes},
    {"addScaledRows", addScaledRows},
    {"smoothRows", smoothRows},
    {"windowBands", windowBands},
    {"findNonFinite", findNonFinite},
    {"splitBands", splitBands},
    {"measureBands", measureBands},
    {"correlateWindows", correlateWindows},
    {"splitMains", splitMains},
    {"removeMains", removeMains},
    {"validateThresholds", validateThresholds},
    {"shareStill", shareStill},
};

constexpr Entry<ProcessorFactory> kProcessors[] = {
    {"align", makeAligner},
    {"iir", makeIirStream},
    {"fir", makeFirStream},
    {"resample", makeResampleStream},
    {"reference", makeReferenceStream},
    {"pairs", makePairStream},
    {"matrix", makeMatrixStream},
    {"crop", makeCropStream},
    {"epoch", makeEpochStream},
    {"crossings", makeCrossingStream},
    {"meanSquare", makeMeanSquareStream},
};

template <typename Function, size_t N>
Function lookUp(const Entry<Function> (&entries)[N], const std::string& name) {
  for (const auto& entry : entries) {
    if (name == entry.name) return entry.function;
  }
  failArgument("no such job or processor");
}

}  // namespace

JobFunction lookUpJob(const std::string& name) { return lookUp(kJobs, name); }
ProcessorFactory lookUpProcessor(const std::string& name) { return lookUp(kProcessors, name); }

}  // namespace exg::EXG_ISA
