#pragma once

// Every job that TypeScript can start. A job checks its arguments, splits the work and calls kernels.
// Only table.cc includes this, so that a new job does not recompile the others.

#include "runtime/job.h"

namespace exg::EXG_ISA {

void decodeFrames(const Args& args, Job& job);
void decodeRecords(const Args& args, Job& job);
void decodeSignals(const Args& args, Job& job);
void gatherBytes(const Args& args, Job& job);
void columnExtremes(const Args& args, Job& job);
void recordExtremes(const Args& args, Job& job);
void encodeFrames(const Args& args, Job& job);
void unpackSamples(const Args& args, Job& job);
void measureRanges(const Args& args, Job& job);
void encodeRecords(const Args& args, Job& job);
void scanText(const Args& args, Job& job);
void parseText(const Args& args, Job& job);

void transformRows(const Args& args, Job& job);
void planStepwise(const Args& args, Job& job);
void stepStepwise(const Args& args, Job& job);
void finishStepwise(const Args& args, Job& job);
void transformFileRows(const Args& args, Job& job);
void filterIir(const Args& args, Job& job);
void averageReference(const Args& args, Job& job);
void subtractReference(const Args& args, Job& job);
void resampleStim(const Args& args, Job& job);

void windowedSinc(const Args& args, Job& job);
void convolveTaps(const Args& args, Job& job);
void minimumPhase(const Args& args, Job& job);

void copyBlocks(const Args& args, Job& job);
void cutWindows(const Args& args, Job& job);
void gatherProbes(const Args& args, Job& job);
void finishEpochs(const Args& args, Job& job);
void epochExtremes(const Args& args, Job& job);

void multiplyMatrices(const Args& args, Job& job);
void decomposeSymmetric(const Args& args, Job& job);
void mixRows(const Args& args, Job& job);
void replaceRows(const Args& args, Job& job);
void sphericalSpline(const Args& args, Job& job);
void scatterRows(const Args& args, Job& job);

void joinStretches(const Args& args, Job& job);
void solveIca(const Args& args, Job& job);

void sphereGain(const Args& args, Job& job);
void whitenGain(const Args& args, Job& job);
void inverseKernel(const Args& args, Job& job);
void estimateSnr(const Args& args, Job& job);
void measureSpread(const Args& args, Job& job);
void lcmvKernel(const Args& args, Job& job);

void welchSpectra(const Args& args, Job& job);
void multitaperSpectra(const Args& args, Job& job);
void morletTransform(const Args& args, Job& job);
void addLevels(const Args& args, Job& job);
void markPeaks(const Args& args, Job& job);

void findSteps(const Args& args, Job& job);
void peakToPeak(const Args& args, Job& job);
void cutWithBaseline(const Args& args, Job& job);

void findRPeaks(const Args& args, Job& job);
void rectifyBlocks(const Args& args, Job& job);

void findStepRuns(const Args& args, Job& job);
void hilbertEnvelopes(const Args& args, Job& job);
void addScaledRows(const Args& args, Job& job);

void findNonFinite(const Args& args, Job& job);

void splitBands(const Args& args, Job& job);
void measureBands(const Args& args, Job& job);
void correlateWindows(const Args& args, Job& job);

}  // namespace exg::EXG_ISA
