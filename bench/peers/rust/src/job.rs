//! The timing loop and the result file, as in bench/harness/timing.ts.

use anyhow::Result;
use std::fs::File;
use std::hint::black_box;
use std::io::{BufWriter, Write};
use std::path::PathBuf;
use std::time::Instant;

const MIN_RUNS: usize = 3;
const MAX_SECONDS: f64 = 10.0;

pub struct Job {
    pub input: PathBuf,
    pub channels: usize,
    pub sfreq: f32,
    pub result: PathBuf,
}

/// Times `call` for each line of the standard input; `prepare` makes its argument off the clock.
pub fn measure<A, R>(prepare: impl Fn() -> A, call: impl Fn(A) -> Result<R>) -> Result<R> {
    println!("ready");
    for line in std::io::stdin().lines() {
        let spans = line?
            .split(' ')
            .map(str::parse)
            .collect::<Result<Vec<f64>, _>>()?;
        let warm = Instant::now();
        while warm.elapsed().as_secs_f64() < spans[0] {
            black_box(call(prepare())?);
        }
        let mut seconds = Vec::new();
        let timed = Instant::now();
        let enough = |runs| if runs >= MIN_RUNS { spans[1] } else { MAX_SECONDS };
        while timed.elapsed().as_secs_f64() < enough(seconds.len()) {
            let argument = prepare();
            let start = Instant::now();
            let _result = black_box(call(argument)?);
            seconds.push(start.elapsed().as_secs_f64());
        }
        println!(r#"{{"variants":{{"release":{seconds:?}}}}}"#);
    }
    call(prepare())
}

impl Job {
    /// Writes the values as little-endian float64.
    pub fn report(&self, values: impl IntoIterator<Item = f64>) -> Result<()> {
        let mut file = BufWriter::new(File::create(&self.result)?);
        for value in values {
            file.write_all(&value.to_le_bytes())?;
        }
        file.flush()?;
        Ok(())
    }
}
