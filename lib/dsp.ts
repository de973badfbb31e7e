export {
  autoFilterLength,
  autoNpad,
  autoTransBandwidth,
  type FirwinOptions,
  filter1d,
  finalLength,
  firwin,
  hamming,
  rationalApprox,
  resample1d,
} from "./steps/helpers";
