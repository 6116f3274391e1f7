//! Counts what sets the kernels' speed on a real device, over whole real starts. Prints a Markdown table.

use std::time::Instant;

use xtalmatch::internals::{
    CASES, Counts, CpuSolver, Gpu, GpuSolver, Job, Sections, Tuning, Untrusted, adapters, rounds, timed,
};

/// The counts of all rounds of `starts`, each start's rounds in turn, and the number of batches.
fn count(
    gpu: &Gpu,
    sections: &Sections,
    starts: &[Vec<Job>],
    tuning: Tuning,
    warm: bool,
) -> Option<(Vec<Counts>, usize)> {
    let mut solver = GpuSolver::new(gpu, sections, starts.len(), tuning).ok()?;
    let (mut counts, mut assignments) = (Vec::new(), 0);
    for round in 0..starts.iter().map(Vec::len).max()? {
        let job = |(slot, rounds): (usize, &Vec<Job>)| {
            rounds.get(round).map(|job| if warm { Job { slot, ..job.clone() } } else { Job::new(slot, job.pose) })
        };
        let mut jobs: Vec<Job> = starts.iter().enumerate().filter_map(job).collect();
        solver.attempt(&mut jobs).ok()?;
        assignments += jobs.len();
        counts.push(solver.take_counts().ok()?);
    }
    Some((counts, assignments))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let gpu = Gpu::open_counting(adapters().first().ok_or("no GPU adapter")?, true)?;
    println!(
        "| case | kernels | barriers | global kB | lanes at work | bytes to and from the host | waits per round | host µs: verify, align |"
    );
    println!("|---|---|--:|--:|--:|--:|--:|--:|");
    for (case, scale, starts) in [(&CASES[0], 1, 8), (&CASES[5], 1, 8), (&CASES[4], 1, 4), (&CASES[0], 10, 1)] {
        let ([initial, last], mut options) = (case.crystals()?, case.options());
        let search = &mut options.search;
        [search.atoms, search.mapped_atoms] =
            [search.atoms, search.mapped_atoms].map(|atoms| atoms.map(|atoms| atoms * scale));
        (search.starts, search.threads, search.backend) = (Some(200 / scale), Some(1), xtalmatch::Backend::Cpu);
        let (sections, starts) = rounds(&initial, &last, &options, starts)?;

        let (result, stages) = timed(&initial, &last, &options)?;
        let align = 1e6 * stages.align.as_secs_f64() / result.search.assignments as f64;
        let (mut cpu, mut solved) = (CpuSolver::new(&sections), starts.concat());
        solved.iter_mut().for_each(|job| cpu.solve_one(job));
        let began = Instant::now();
        assert!(solved.iter().all(|job| cpu.verify(job, 0)));
        let verify = 1e6 * began.elapsed().as_secs_f64() / solved.len() as f64;

        let plain = Tuning { list_width: usize::MAX, ..Tuning::default() };
        for (kernels, tuning, warm) in
            [("full matrix, from nothing", plain, false), ("lists, from the last prices", Tuning::default(), true)]
        {
            let (counts, assignments) = count(&gpu, &sections, &starts, tuning, warm).ok_or("the device failed")?;
            let mean = |field: fn(&Counts) -> u64| counts.iter().map(field).sum::<u64>() as f64 / assignments as f64;
            println!(
                "| {} {} × {} | {kernels} | {:.0} | {:.0} | {:.0}% | {:.0} | {:.2} | {verify:.0}, {align:.1} |",
                case.name,
                sections.row_count(),
                sections.column_count(),
                mean(|c| c.barriers),
                mean(|c| c.words) * 4e-3,
                100.0 * mean(|c| c.words) / mean(|c| c.lane_slots),
                mean(|c| c.bytes),
                mean(|c| c.waits) * assignments as f64 / counts.len() as f64,
            );
        }
    }
    Ok(())
}
