//! `xtalmatch bench`.

use xtalmatch::internals::{CASES, Case, timed};
use xtalmatch::{Backend, Device, Monitor};

use super::console::{self, Progress};
use super::table::{self, row};
use super::{Failure, Outcome};

/// A software adapter is only checked for agreement, with this many starts.
const SOFTWARE_STARTS: usize = 32;

#[derive(clap::Args)]
pub struct Arguments {
    /// Run only these cases: Fe, Ti, CsCl, SiC, ZnO, graphite
    #[arg(long, value_name = "NAME,NAME", value_delimiter = ',')]
    cases: Vec<String>,
    /// Starts for each case [default: the paper's; 32 on a software adapter]
    #[arg(long, value_name = "N")]
    starts: Option<usize>,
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
struct Run {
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
}

/// Wall times that add up to the whole run.
#[derive(serde::Serialize)]
struct Seconds {
    assign: f64,
    align: f64,
    recover: f64,
}

fn measure(case: &Case, (index, device): (usize, &Device), arguments: &Arguments, monitor: &Monitor) -> Outcome<Run> {
    let ([initial, last], mut options) = (case.crystals()?, case.options());
    let search = &mut options.search;
    search.starts = arguments.starts.or(device.software.then_some(SOFTWARE_STARTS)).or(search.starts);
    (search.threads, search.seed, search.monitor) = (arguments.threads, arguments.seed, monitor.clone());
    (search.backend, search.adapter) = (device.backend, (device.backend == Backend::Gpu).then_some(index));
    let (result, stages) = timed(&initial, &last, &options)?;
    let travel = result.mechanisms[0].travel;
    let on_cpu = options.search.adapter.take().map(|_| {
        options.search.backend = Backend::Cpu;
        xtalmatch::transform(&initial, &last, &options)
    });
    if monitor.stopped() {
        return Err(xtalmatch::Error::Stopped.into());
    }
    let (wall, assigning) = (stages.starts.as_secs_f64(), stages.assign.div_duration_f64(stages.assign + stages.align));
    Ok(Run {
        case: case.name,
        backend: device.backend,
        device: device.name.clone(),
        software: device.software,
        starts: result.search.starts,
        starts_per_second: result.search.starts as f64 / wall,
        seconds: Seconds {
            assign: wall * assigning,
            align: wall * (1.0 - assigning),
            recover: stages.rest.as_secs_f64(),
        },
        cpu_fallbacks: result.search.cpu_fallbacks,
        median_cost: result.search.median_cost,
        travel,
        agrees_with_cpu: on_cpu
            .transpose()?
            .map(|cpu| (cpu.mechanisms[0].travel - travel).abs() < 1e-5 && result.search.cpu_fallbacks == 0),
    })
}

pub fn run(arguments: &Arguments) -> Outcome {
    let named = |name: &String| {
        CASES
            .iter()
            .find(|case| case.name.eq_ignore_ascii_case(name))
            .ok_or_else(|| Failure::usage(format!("--cases: there is no case `{name}`; see --help")))
    };
    let cases: Vec<&Case> = if arguments.cases.is_empty() {
        CASES.iter().collect()
    } else {
        arguments.cases.iter().map(named).collect::<Outcome<_>>()?
    };
    let devices = xtalmatch::devices();
    let wanted = |device: &Device| {
        arguments
            .backend
            .is_none_or(|backend| backend == device.backend || (backend == Backend::Auto && device.default))
    };
    let mut chosen: Vec<(usize, &Device)> = devices.iter().enumerate().filter(|(_, device)| wanted(device)).collect();
    chosen.sort_by_key(|(_, device)| device.backend != Backend::Cpu);
    if chosen.is_empty() {
        return Err(Failure::other("no GPU adapter was found"));
    }
    let progress = Progress::start(|_| Ok(()));
    let each = chosen.iter().flat_map(|&device| cases.iter().map(move |case| (case, device)));
    let outcomes = each
        .take_while(|_| !progress.monitor.stopped())
        .map(|(case, device)| measure(case, device, arguments, &progress.monitor));
    let (runs, failures): (Vec<_>, Vec<_>) = outcomes.partition(Result::is_ok);
    let runs: Vec<Run> = runs.into_iter().flatten().collect();
    drop(progress);

    let threads = arguments.threads.unwrap_or_else(rayon::current_num_threads);
    let version = env!("CARGO_PKG_VERSION");
    console::print(&match arguments.json {
        true => console::json(
            &serde_json::json!({ "format": xtalmatch::FORMAT, "kind": "bench", "version": version, "threads": threads, "runs": runs }),
        ),
        false => format!(
            "xtalmatch {version} on {} {}, {}\n{}",
            std::env::consts::OS,
            std::env::consts::ARCH,
            table::count(threads, "thread"),
            text(&runs)
        ),
    })?;
    failures.into_iter().try_for_each(|failure| failure.map(drop))
}

fn text(runs: &[Run]) -> String {
    let line = |run: &Run| {
        let mut cells = row![run.case, run.starts, format!("{:.0}", run.starts_per_second)];
        cells.extend(
            [run.seconds.assign, run.seconds.align, run.seconds.recover].map(|seconds| format!("{seconds:.3}")),
        );
        let agrees = run.agrees_with_cpu.map_or("", |agrees| if agrees { "yes" } else { "NO" });
        cells.extend(row![format!("{:.4}", run.travel), run.cpu_fallbacks, agrees]);
        cells
    };
    let of_device = |runs: &[Run]| {
        let header = row![
            "case",
            "starts",
            "starts/s",
            "assign s",
            "align s",
            "recover s",
            "travel Å",
            "fallbacks",
            "agrees with CPU"
        ];
        let remark = if runs[0].software { ": software, so its times say nothing of a GPU" } else { "" };
        format!(
            "\n{}{remark}\n{}",
            runs[0].device,
            table::aligned("<>>>>>>><", &std::iter::once(header).chain(runs.iter().map(line)).collect::<Vec<_>>())
        )
    };
    runs.chunk_by(|a, b| a.device == b.device).map(of_device).collect()
}
