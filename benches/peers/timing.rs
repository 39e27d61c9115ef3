//! Timing on a noisy machine: the contenders take turns, and medians are reported.

use std::time::Instant;

use anyhow::Result;

/// The seconds that one contender took in each round.
#[derive(Clone, Default)]
pub(crate) struct Times(Vec<f64>);

impl Times {
    pub(crate) fn median(&self) -> f64 {
        median(self.0.clone())
    }

    pub(crate) fn megabytes_per_second(&self, bytes: usize) -> f64 {
        bytes as f64 / 1e6 / self.median()
    }

    /// How many times as fast as `peer`: the median over the rounds, each compared with itself.
    pub(crate) fn speed_over(&self, peer: &Self) -> f64 {
        median(
            self.0
                .iter()
                .zip(&peer.0)
                .map(|(ours, theirs)| theirs / ours)
                .collect(),
        )
    }

    /// Adds the times of another job, round by round.
    pub(crate) fn add(&mut self, other: &Self) {
        self.0.resize(other.0.len(), 0.0);
        self.0
            .iter_mut()
            .zip(&other.0)
            .for_each(|(sum, more)| *sum += more);
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Calls `run` with each of `contenders` numbers in turn, `rounds` times. It returns its seconds.
pub(crate) fn race(
    rounds: usize,
    contenders: usize,
    mut run: impl FnMut(usize) -> Result<f64>,
) -> Result<Vec<Times>> {
    let mut times = vec![Times::default(); contenders];
    for _ in 0..rounds {
        for (contender, times) in times.iter_mut().enumerate() {
            times.0.push(run(contender)?);
        }
    }
    Ok(times)
}

pub(crate) fn seconds(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    work()?;
    Ok(start.elapsed().as_secs_f64())
}
