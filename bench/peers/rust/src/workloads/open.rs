use crate::job::{measure, Job};
use anyhow::Result;

pub fn run(job: &Job) -> Result<()> {
    let raw = measure(|| &job.input, exg::open_raw)?;
    job.report([raw.info.n_chan as f64, raw.n_times() as f64, raw.info.sfreq])
}
