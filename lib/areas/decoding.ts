// Spatial filters, covariances and classifiers.

export {
  type CcaOptions,
  type Classified,
  type ClassifyOptions,
  type CovariancesOptions,
  type CrossValidateOptions,
  type CrossValidation,
  type CspOptions,
  cca,
  classify,
  covariances,
  crossValidate,
  csp,
  tangentSpace,
  type XdawnCovariancesOptions,
  xdawnCovariances,
} from "../index";
