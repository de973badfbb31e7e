use crate::job::{measure, Job};
use anyhow::Result;
use exg_source::{
    apply_inverse, make_inverse_operator, make_sphere_forward_free, InverseMethod, NoiseCov, SphereModel,
};
use ndarray::Array2;
use std::f64::consts::PI;

fn spiral(count: usize, radius: f64, span: f64) -> Array2<f64> {
    Array2::from_shape_fn((count, 3), |(i, axis)| {
        let z = 1.0 - span * (i as f64 + 0.5) / count as f64;
        let (ring, turn) = (radius * (1.0 - z * z).sqrt(), i as f64 * PI * (3.0 - 5f64.sqrt()));
        [ring * turn.cos(), ring * turn.sin(), radius * z + 0.04][axis]
    })
}

pub fn run(job: &Job) -> Result<()> {
    let data = super::in_memory::load(job)?.mapv(f64::from);
    let (electrodes, sources) = (spiral(job.channels, 0.075, 1.3), spiral(10_242, 0.06, 2.0));
    let noise = NoiseCov::diagonal(vec![1e-12; job.channels]);
    let estimate = measure(
        || (),
        |()| {
            let forward = make_sphere_forward_free(&electrodes, &sources, &SphereModel::default());
            let operator = make_inverse_operator(&forward, &noise, Some(0.8))?;
            apply_inverse(&data, &operator, 1.0 / 9.0, InverseMethod::ELORETA)
        },
    )?;
    job.report(estimate.data.iter().copied())
}
