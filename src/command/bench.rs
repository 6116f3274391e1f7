//! `xtalmatch bench`.

use std::env::consts::{ARCH, OS};
use std::time::{Duration, Instant};

use itertools::{Itertools, iproduct};
use serde_json::json;

use super::console::{self, Progress};
use super::table::{self, fixed, row};
use super::{Failure, Outcome};
use crate::paper_cases::{CASES, PaperCase};
use crate::search::{Timing, processor_time};
use crate::transform::with_problem;
use crate::{Backend, Crystal, Device, Monitor, SearchStage, TransformOptions, Transformation};

/// A software adapter is slow, so it runs no more starts than this. Fewer would not show the ceiling.
const SOFTWARE_STARTS: usize = 1000;

#[derive(clap::Args)]
pub struct BenchFlags {
    /// Run only these cases: Fe, Ti, CsCl, SiC, ZnO, graphite
    #[arg(long, value_name = "NAME,NAME", value_delimiter = ',')]
    cases: Vec<String>,
    /// Starts for each case [default: the paper's; 1000 on a software adapter]
    #[arg(long, value_name = "N")]
    starts: Option<usize>,
    /// Make the sections this many times as large as the paper's
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=60))]
    scale: u8,
    /// Run only on the CPU or only on GPUs [default: on all]
    #[arg(long, value_enum)]
    backend: Option<Backend>,
    /// CPU threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Seed of the random starts
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

#[derive(serde::Serialize)]
struct Measurement {
    case: &'static str,
    backend: Backend,
    device: String,
    software: bool,
    starts: usize,
    starts_per_second: f64,
    seconds: Seconds,
    cpu_fallbacks: usize,
    median_cost: Option<f64>,
    travel: f64,
    /// Whether the CPU, on the same starts, finds the same best mechanism. `None` for the CPU itself.
    agrees_with_cpu: Option<bool>,
    /// The CPU path's processor time over the host's share of this run's: what an infinitely fast device would gain.
    ceiling: Option<f64>,
    /// The same for the whole job, with its set-up, checks, recovery and shuffles.
    whole_run_ceiling: Option<f64>,
    stages: Vec<StageMeasurement>,
    /// Whether `--backend auto` takes this device for this job.
    auto: bool,
}

#[derive(serde::Serialize)]
struct StageMeasurement {
    #[serde(flatten)]
    stage: SearchStage,
    seconds: f64,
    /// On a GPU, the mean number of starts in a batch. The solver gives each a workgroup.
    workgroups_in_flight: Option<f64>,
}

/// Wall times that add up to the whole run.
#[derive(serde::Serialize)]
struct Seconds {
    assign: f64,
    align: f64,
    recover: f64,
}

struct TimedRun {
    result: Transformation,
    stages: Vec<Timing>,
    /// The processor time of the whole job.
    host: Duration,
}

impl TimedRun {
    fn new(initial: &Crystal, last: &Crystal, options: &TransformOptions) -> Outcome<Self> {
        Ok(with_problem(initial, last, options, |mut problem| {
            problem.engine.is_timed = true;
            problem.run().map(|(result, stages)| Self { result, stages, host: processor_time() })
        })?)
    }

    /// A time of the starts, over all stages.
    fn sum(&self, time: fn(&Timing) -> Duration) -> Duration {
        self.stages.iter().map(time).sum()
    }

    fn stage_measurements(&self, backend: Backend) -> Vec<StageMeasurement> {
        let measure = |(&stage, timing): (&SearchStage, &Timing)| StageMeasurement {
            stage,
            seconds: timing.wall.as_secs_f64(),
            workgroups_in_flight: (backend == Backend::Gpu).then(|| timing.maps as f64 / timing.batches as f64),
        };
        self.result.search.stages.iter().zip(&self.stages).map(measure).collect()
    }
}

fn measure(
    case: &PaperCase,
    (index, devices): (usize, &[Device]),
    flags: &BenchFlags,
    monitor: &Monitor,
) -> Outcome<Measurement> {
    let device = &devices[index];
    let ([initial, last], mut options) = (case.crystals()?, case.scaled(flags.scale.into()));
    let search = &mut options.search;
    search.starts = flags.starts.or(device.software.then_some(SOFTWARE_STARTS)).or(search.starts);
    (search.threads, search.seed, search.monitor) = (flags.threads, flags.seed, monitor.clone());
    (search.backend, search.adapter) = (device.backend, (device.backend == Backend::Gpu).then_some(index));
    let began = Instant::now();
    let run = TimedRun::new(&initial, &last, &options)?;
    let (result, wall) = (&run.result, run.sum(|stage| stage.wall));
    let (travel, rest) = (result.mechanisms[0].travel, began.elapsed() - wall);
    let on_cpu = options.search.adapter.take().map(|_| {
        options.search.backend = Backend::Cpu;
        TimedRun::new(&initial, &last, &options)
    });
    let on_cpu = on_cpu.transpose()?;
    if monitor.stopped() {
        return Err(crate::Error::Stopped.into());
    }
    let takes_it =
        |device: &Device| device.least_job.is_some_and(|least| SearchStage::job_size(&result.search.stages) >= least);
    let agrees =
        |cpu: &Transformation| (cpu.mechanisms[0].travel - travel).abs() < 1e-5 && result.search.cpu_fallbacks == 0;
    let (assign, align) = (run.sum(|stage| stage.assign), run.sum(|stage| stage.align));
    let (wall, assigning) = (wall.as_secs_f64(), assign.div_duration_f64(assign + align));
    let ceiling = |host: fn(&TimedRun) -> Duration| {
        on_cpu.as_ref().map(|cpu| host(cpu).div_duration_f64(host(&run))).filter(|ratio| ratio.is_finite())
    };
    Ok(Measurement {
        case: case.name,
        backend: device.backend,
        device: device.name.clone(),
        software: device.software,
        starts: result.search.starts,
        starts_per_second: result.search.starts as f64 / wall,
        seconds: Seconds { assign: wall * assigning, align: wall * (1.0 - assigning), recover: rest.as_secs_f64() },
        cpu_fallbacks: result.search.cpu_fallbacks,
        median_cost: result.search.median_cost,
        travel,
        agrees_with_cpu: on_cpu.as_ref().map(|cpu| agrees(&cpu.result)),
        ceiling: ceiling(|run| run.sum(|stage| stage.host)),
        whole_run_ceiling: ceiling(|run| run.host),
        stages: run.stage_measurements(device.backend),
        auto: index == devices.iter().position(takes_it).unwrap_or(devices.len() - 1),
    })
}

pub fn run(flags: &BenchFlags) -> Outcome {
    let named = |name: &String| {
        let case = CASES.iter().find(|case| case.name.eq_ignore_ascii_case(name));
        case.ok_or_else(|| Failure::usage(format!("--cases: there is no case `{name}`; see --help")))
    };
    let cases = if flags.cases.is_empty() {
        CASES.iter().collect_vec()
    } else {
        flags.cases.iter().map(named).try_collect()?
    };
    let devices = crate::devices();
    let wanted = |device: &Device| {
        flags.backend.is_none_or(|backend| backend == device.backend || (backend == Backend::Auto && device.default))
    };
    let mut chosen: Vec<(usize, &Device)> = devices.iter().enumerate().filter(|(_, device)| wanted(device)).collect();
    chosen.sort_by_key(|(_, device)| device.backend != Backend::Cpu);
    if chosen.is_empty() {
        return Err(Failure::other("no GPU adapter was found"));
    }
    let progress = Progress::start(|_| Ok(()));
    let each = iproduct!(&chosen, &cases).take_while(|_| !progress.monitor.stopped());
    let outcomes = each.map(|(&(index, _), case)| measure(case, (index, &devices), flags, &progress.monitor));
    let (runs, failures): (Vec<Measurement>, Vec<Failure>) = outcomes.partition_result();
    drop(progress);

    let threads = flags.threads.unwrap_or_else(rayon::current_num_threads);
    let version = env!("CARGO_PKG_VERSION");
    let json =
        json!({ "format": crate::FORMAT, "kind": "bench", "version": version, "threads": threads, "runs": runs });
    let title = format!("xtalmatch {version} on {OS} {ARCH}, {}\n", table::count(threads, "thread"));
    console::print(&if flags.json { console::json(&json) } else { title + &text(&runs) })?;
    failures.into_iter().next().map_or(Ok(()), Err)
}

fn text(runs: &[Measurement]) -> String {
    let yes_or = |no: &'static str, answer: bool| if answer { "yes" } else { no };
    let line = |run: &Measurement| {
        let Seconds { assign, align, recover } = run.seconds;
        let mut cells = row![run.case, run.starts, fixed(run.starts_per_second, 0)];
        cells.extend(row![
            fixed(assign, 3),
            fixed(align, 3),
            fixed(recover, 3),
            fixed(run.travel, 4),
            run.cpu_fallbacks
        ]);
        cells.extend(
            [run.ceiling, run.whole_run_ceiling].map(|ratio| table::cell(ratio.map(|ratio| format!("{ratio:.1}×")))),
        );
        cells.extend(row![run.agrees_with_cpu.map_or("", |agrees| yes_or("NO", agrees)), yes_or("no", run.auto)]);
        cells
    };
    let headings = "<case|>starts|>starts/s|>assign s|>align s|>recover s|>travel Å|>fallbacks|>ceiling|>of the whole run|<agrees with CPU|<auto takes it";
    let of_device = |runs: &[Measurement]| {
        let remark = if runs[0].software { ": software, so its times say nothing of a GPU" } else { "" };
        format!("\n{}{remark}\n{}", runs[0].device, table::headed(headings, runs.iter().map(line)))
    };
    runs.chunk_by(|a, b| a.device == b.device).map(of_device).collect()
}
