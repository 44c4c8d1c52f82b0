//! Who runs a cohort's tasks: processes here, or a cluster.

use std::num::NonZeroUsize;
use std::path::Path;

use aldini_fault::{AtPath, Notices, Result};
use aldini_pipeline::forecast::Forecast;
use aldini_pipeline::{Bytes, Options};
use aldini_store::files;

use crate::request::{Cohort, Executor, Fate, LOGS};
use crate::task::Batch;
use crate::{local, slurm};

pub(crate) struct Crew<'a> {
    cohort: &'a Cohort,
    cluster: Option<slurm::Cluster<'a>>,
    notices: Notices,
}

impl<'a> Crew<'a> {
    pub fn of(cohort: &'a Cohort, notices: Notices) -> Result<Self> {
        let cluster = match &cohort.executor {
            Executor::Local => None,
            Executor::Slurm(options) => Some(slurm::Cluster::of(options)?),
        };
        Ok(Self { cohort, cluster, notices })
    }

    /// Waits for what an earlier call left running, and gives the options that all subjects share.
    pub fn prepare(&self, pipeline: &Path, out: &Path) -> Result<Options> {
        let mut shared = self.cohort.options.clone();
        shared.pipeline = files::in_canonical_folder(pipeline)?;
        shared.out = Some(out.join(LOGS));
        shared.cache = Some(std::path::absolute(shared.cache_folder()).at(out)?);
        if self.cluster.is_some() {
            slurm::await_earlier(out, &self.notices)?;
            // The node that submits says nothing about the nodes that compute.
            shared.memory = shared.memory.or(Some(Bytes(1 << 50)));
            shared.threads = shared.threads.or(NonZeroUsize::new(shared.thread_count().min(slurm::MOST_CORES)));
        }
        Ok(shared)
    }

    pub fn run(&self, batch: Batch, forecasts: &[Forecast], finish: &mut dyn FnMut(usize, Fate)) -> Result<()> {
        match &self.cluster {
            None => local::run(self.cohort, &batch, forecasts, finish),
            Some(cluster) => slurm::run(self.cohort, cluster, &batch, forecasts, &self.notices, finish)?,
        }
        batch.remove()
    }
}
