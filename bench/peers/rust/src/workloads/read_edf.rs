use crate::job::{measure, Job};
use anyhow::Result;

pub fn run(job: &Job) -> Result<()> {
    let read = |path| exg::edf::open_raw_edf(path)?.read_all_data();
    let data = measure(|| &job.input, read)?;
    job.report(data.iter().map(|&v| f64::from(v)))
}
