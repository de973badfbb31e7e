use crate::job::{measure, Job};
use anyhow::Result;
use exg_luna::{preprocess_luna, LunaPipelineConfig};

pub fn run(job: &Job) -> Result<()> {
    let epochs = measure(
        || &job.input,
        |path| {
            let raw = exg::edf::open_raw_edf(path)?;
            let config = LunaPipelineConfig::default();
            preprocess_luna(raw.read_all_data()?, &raw.channel_names(), job.sfreq, &config)
        },
    )?;
    let samples = epochs.iter().flat_map(|(data, _)| data.iter());
    job.report(samples.map(|&v| f64::from(v)))
}
