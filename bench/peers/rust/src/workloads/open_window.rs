use crate::job::{measure, Job};
use anyhow::Result;

pub fn run(job: &Job) -> Result<()> {
    let raw = exg::open_raw(&job.input)?;
    let data = measure(|| &raw, |raw| raw.read_slice(1000, 1256))?;
    job.report(data.iter().copied())
}
