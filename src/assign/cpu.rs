//! The CPU solver: shortest augmenting paths over short candidate lists, from the last round's prices.
//!
//! No matrix is stored. A row keeps its best column in each of 16 lanes, and a *limit* that no other
//! column undercuts. A path search that reaches a row's limit looks at the row again, so the answer
//! is exact. `shaders/paths.wgsl` is the same algorithm for a workgroup.

mod frontier;
mod paths;
mod prices;

use fearless_simd::{Level, dispatch};

use self::paths::Workspace;
use self::prices::ColumnPrices;
use super::{Job, Sections, Solver};

/// The vector instructions to use: the best that this processor has, unless `XTALMATCH_SIMD` names
/// a narrower set. Results are the same with each.
pub fn level() -> Level {
    static LEVEL: std::sync::LazyLock<Level> = std::sync::LazyLock::new(|| {
        let wanted = std::env::var("XTALMATCH_SIMD").unwrap_or_default();
        let named = levels().into_iter().find(|(name, _)| name.eq_ignore_ascii_case(&wanted));
        named.map_or_else(Level::new, |(_, level)| level)
    });
    *LEVEL
}

/// The instruction sets that this processor can run, widest first.
pub fn levels() -> Vec<(&'static str, Level)> {
    let best = Level::new();
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let wide = [("AVX-512", best.as_avx512().map(Level::Avx512)), ("AVX2", best.as_avx2().map(Level::Avx2))];
    #[cfg(target_arch = "aarch64")]
    let wide = [("NEON", best.as_neon().map(Level::Neon))];
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
    let wide = [("vector", Some(best))];
    wide.into_iter().filter_map(|(name, level)| Some((name, level?))).chain([("portable", Level::baseline())]).collect()
}

/// The name of [`level`].
pub fn level_name() -> &'static str {
    let same = |other: &Level| std::mem::discriminant(other) == std::mem::discriminant(&level());
    levels().into_iter().find(|(_, other)| same(other)).map_or("portable", |(name, _)| name)
}

/// Solves jobs one at a time on the calling thread.
pub struct CpuSolver<'a> {
    sections: &'a Sections,
    level: Level,
    workspaces: Vec<Workspace<'a>>,
}

impl<'a> CpuSolver<'a> {
    pub fn new(sections: &'a Sections) -> Self {
        Self::with_level(sections, level())
    }

    pub fn with_level(sections: &'a Sections, level: Level) -> Self {
        let workspaces =
            sections.parts.iter().map(|part| Workspace::new(ColumnPrices::new(part, sections.cost))).collect();
        Self { sections, level, workspaces }
    }

    pub fn solve_one(&mut self, job: &mut Job) {
        let warm = !job.map.is_empty();
        job.map.resize(self.sections.row_count(), 0);
        job.prices.resize(job.map.len(), 0);
        for (workspace, (_, span)) in self.workspaces.iter_mut().zip(self.sections.spans()) {
            let (map, prices) = (&mut job.map[span.clone()], &mut job.prices[span]);
            dispatch!(self.level, simd => workspace.solve(simd, &job.pose, warm, map, prices));
        }
    }

    /// Whether the job's prices prove its map optimal against all columns, to `slack` units a row.
    pub fn verify(&mut self, job: &Job, slack: i32) -> bool {
        let rows = self.sections.row_count();
        job.map.len() == rows
            && job.prices.len() == rows
            && self.workspaces.iter_mut().zip(self.sections.spans()).all(|(workspace, (_, span))| {
                let (map, prices) = (&job.map[span.clone()], &job.prices[span]);
                dispatch!(self.level, simd => workspace.pricing.verify(simd, &job.pose, map, prices, slack))
            })
    }

    /// The summed cost of the job's map.
    pub fn total(&mut self, job: &Job) -> i64 {
        let parts = self.workspaces.iter_mut().zip(self.sections.spans());
        parts.map(|(workspace, (_, span))| dispatch!(self.level, simd => workspace.pricing.total(simd, &job.pose, &job.map[span]))).sum()
    }

    /// One part's whole cost matrix, row by row, for comparisons with other solvers.
    pub fn matrix(&mut self, part: usize, pose: &super::Pose) -> Vec<Vec<i32>> {
        dispatch!(self.level, simd => self.workspaces[part].pricing.matrix(simd, pose))
    }
}

impl Solver for CpuSolver<'_> {
    fn width(&self) -> usize {
        1
    }

    fn solve(&mut self, jobs: &mut [Job]) {
        jobs.iter_mut().for_each(|job| self.solve_one(job));
    }
}
