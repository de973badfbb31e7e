use crate::job::{measure, Job};
use anyhow::Result;

pub fn run(job: &Job) -> Result<()> {
    let data = measure(|| &job.input, |path| exg::open_raw(path)?.read_all_data())?;
    job.report(data.iter().copied())
}
