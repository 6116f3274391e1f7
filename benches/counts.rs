//! Counts what sets the kernels' speed on a real device, over whole real starts. Prints a Markdown table.

use xtalmatch::internals::{
    CASES, Counts, CpuSolver, Gpu, GpuSolver, Job, Sections, Tuning, Untrusted, adapters, rounds,
};

/// The case, its two sections' atoms, and its starts. The sizes are the paper's, and those of the stages at ten times that.
const ROWS: [(usize, [usize; 2], u64); 7] = [
    (0, [180, 600], 8),
    (0, [569, 1900], 2),
    (0, [1800, 6000], 1),
    (5, [160, 1600], 8),
    (5, [537, 5400], 2),
    (5, [1600, 16000], 1),
    (4, [600, 2000], 4),
];
/// What a device may round.
const SLACK: i32 = 2;

/// The counts of each round of `starts`, and the number of assignments.
fn count(gpu: &Gpu, sections: &Sections, starts: &[Vec<Job>]) -> Result<(Vec<Counts>, usize), String> {
    let (mut solver, mut cpu) =
        (GpuSolver::new(gpu, sections, starts.len(), Tuning::default())?, CpuSolver::new(sections));
    let (mut counts, mut assignments) = (Vec::new(), 0);
    for round in 0..starts.iter().map(Vec::len).max().unwrap_or(0) {
        let job = |(slot, rounds): (usize, &Vec<Job>)| rounds.get(round).map(|job| Job { slot, ..job.clone() });
        let mut jobs: Vec<Job> = starts.iter().enumerate().filter_map(job).collect();
        solver.attempt(&mut jobs)?;
        if !jobs.iter().all(|job| cpu.verify(job, SLACK)) {
            return Err(format!("a map of round {round} is wrong"));
        }
        assignments += jobs.len();
        counts.push(solver.take_counts()?);
    }
    Ok((counts, assignments))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let gpu = Gpu::open_counting(adapters().first().ok_or("no GPU adapter")?, true)?;
    println!("| case | barriers | global kB | lanes at work | bytes to and from the host | waits per round |");
    println!("|---|--:|--:|--:|--:|--:|");
    for (case, sizes, starts) in ROWS {
        let (case, [initial, last]) = (&CASES[case], CASES[case].crystals()?);
        let mut options = case.options();
        [options.search.atoms, options.search.mapped_atoms] = sizes.map(Some);
        options.search.backend = xtalmatch::Backend::Cpu;
        let (sections, starts) = rounds(&initial, &last, &options, starts)?;
        let (counts, assignments) = count(&gpu, &sections, &starts)?;
        let mean = |field: fn(&Counts) -> u64| counts.iter().map(field).sum::<u64>() as f64 / assignments as f64;
        let (barriers, traffic) = (mean(|c| c.barriers), mean(|c| c.words) * 4e-3);
        println!(
            "| {} {} × {} | {barriers:.0} | {traffic:.0} | {:.0}% | {:.0} | {:.2} |",
            case.name,
            sections.row_count(),
            sections.column_count(),
            100.0 * mean(|c| c.words) / mean(|c| c.lane_slots),
            mean(|c| c.bytes),
            mean(|c| c.waits) * assignments as f64 / counts.len() as f64,
        );
    }
    Ok(())
}
