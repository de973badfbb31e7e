use crate::job::{measure, Job};
use anyhow::Result;

pub fn run(job: &Job) -> Result<()> {
    let epochs = measure(
        || &job.input,
        |path| {
            let data = exg::open_raw(path)?.read_all_data()?;
            super::preprocess(data.mapv(|v| v as f32), job.sfreq)
        },
    )?;
    job.report(super::samples(&epochs))
}
