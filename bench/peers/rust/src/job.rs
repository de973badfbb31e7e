//! The timing loop and the result file, as in bench/harness/timing.ts.

use anyhow::Result;
use std::fs::File;
use std::hint::black_box;
use std::io::{BufWriter, Write};
use std::path::PathBuf;
use std::time::Instant;

const WARM_SECONDS: f64 = 1.0;
const TIMED_SECONDS: f64 = 2.0;
const MIN_RUNS: usize = 3;
const MAX_SECONDS: f64 = 10.0;

pub struct Job {
    pub input: PathBuf,
    pub channels: usize,
    pub sfreq: f32,
    pub result: PathBuf,
}

/// Times `call`; `prepare` makes its argument off the clock. Returns the seconds and the last result.
pub fn measure<A, R>(
    prepare: impl Fn() -> A,
    call: impl Fn(A) -> Result<R>,
) -> Result<(Vec<f64>, R)> {
    let warm = Instant::now();
    while warm.elapsed().as_secs_f64() < WARM_SECONDS {
        black_box(call(prepare())?);
    }
    let mut seconds = Vec::new();
    let timed = Instant::now();
    loop {
        let argument = prepare();
        let start = Instant::now();
        let result = black_box(call(argument)?);
        seconds.push(start.elapsed().as_secs_f64());
        let enough = if seconds.len() >= MIN_RUNS {
            TIMED_SECONDS
        } else {
            MAX_SECONDS
        };
        if timed.elapsed().as_secs_f64() >= enough {
            return Ok((seconds, result));
        }
    }
}

impl Job {
    /// Writes the values as little-endian float64 and prints the timings.
    pub fn report(&self, seconds: &[f64], values: impl IntoIterator<Item = f64>) -> Result<()> {
        let mut file = BufWriter::new(File::create(&self.result)?);
        for value in values {
            file.write_all(&value.to_le_bytes())?;
        }
        file.flush()?;
        println!(r#"{{"variants":{{"release":{seconds:?}}}}}"#);
        Ok(())
    }
}
