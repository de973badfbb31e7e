//! Usage: exg-peer WORKLOAD INPUT CHANNELS SFREQ RESULT. bench/harness/peers.ts says how it is driven.

mod job;
mod workloads;

use anyhow::{bail, Result};

fn main() -> Result<()> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let [workload, input, channels, sfreq, result] = args.as_slice() else {
        bail!("expected WORKLOAD INPUT CHANNELS SFREQ RESULT");
    };
    let job = job::Job {
        input: input.into(),
        channels: channels.parse()?,
        sfreq: sfreq.parse()?,
        result: result.into(),
    };
    workloads::run(workload, &job)
}
