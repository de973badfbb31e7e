//! `hour` and `resample`, which differ only in their input.

use crate::job::{measure, Job};
use anyhow::Result;
use ndarray::Array2;

pub fn load(job: &Job) -> Result<Array2<f32>> {
    let values: Vec<f32> = std::fs::read(&job.input)?
        .chunks_exact(4)
        .map(|b| f32::from_le_bytes([b[0], b[1], b[2], b[3]]))
        .collect();
    Ok(Array2::from_shape_vec((job.channels, values.len() / job.channels), values)?)
}

pub fn run(job: &Job) -> Result<()> {
    let data = load(job)?;
    // The crate consumes its input; the copy that this forces on us is not charged to it.
    let epochs = measure(|| data.clone(), |copy| super::preprocess(copy, job.sfreq))?;
    job.report(super::samples(&epochs))
}
