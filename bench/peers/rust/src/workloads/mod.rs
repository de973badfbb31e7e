mod in_memory;
mod inverse;
mod luna;
mod open;
mod open_window;
mod read_edf;
mod read_fif;
mod small;

use crate::job::Job;
use anyhow::{bail, Result};
use ndarray::Array2;

pub fn run(name: &str, job: &Job) -> Result<()> {
    match name {
        "small" => small::run(job),
        "hour" | "resample" => in_memory::run(job),
        "read-edf" => read_edf::run(job),
        "read-fif" => read_fif::run(job),
        "inverse" => inverse::run(job),
        "luna" => luna::run(job),
        "open" => open::run(job),
        "open-window" => open_window::run(job),
        _ => bail!("no workload named {name}"),
    }
}

type Epochs = Vec<(Array2<f32>, Array2<f32>)>;

fn preprocess(data: Array2<f32>, sfreq: f32) -> Result<Epochs> {
    let positions = Array2::zeros((data.nrows(), 3));
    exg::preprocess(data, positions, sfreq, &exg::PipelineConfig::default())
}

fn samples(epochs: &Epochs) -> impl Iterator<Item = f64> + '_ {
    epochs
        .iter()
        .flat_map(|(data, _)| data.iter().map(|&v| f64::from(v)))
}
