//! Writes cost matrices of real starts for compare.py, with this solver's totals and times.
//!
//! Usage: `cargo bench --bench matrices -- DIR`. Each matrix is a file of little-endian i32, row by row.

use std::time::Instant;

use xtalmatch::internals::{CASES, CpuSolver, Job, rounds};

/// Above any gain from leaving a core column out, and small enough for solvers that work in f32.
const CORE_BONUS: i32 = 1 << 17;

/// The median seconds of solving a copy of `job`.
fn time(solver: &mut CpuSolver, job: &Job) -> f64 {
    let once = |_| {
        let (mut job, began) = (job.clone(), Instant::now());
        solver.solve_one(&mut job);
        began.elapsed().as_secs_f64()
    };
    let mut times: Vec<f64> = (0..3).map(once).collect();
    times.sort_by(f64::total_cmp);
    times[1]
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let Some(folder) = std::env::args().skip(1).find(|word| !word.starts_with('-')) else {
        println!("matrices: nothing to do without a folder; benches/compare.py gives it one");
        return Ok(());
    };
    for (case, rows, columns) in [(&CASES[0], 180, 600), (&CASES[5], 160, 1600), (&CASES[0], 600, 2000)] {
        let ([initial, last], mut options) = (case.crystals()?, case.options());
        (options.search.atoms, options.search.mapped_atoms) = (Some(rows), Some(columns));
        let (sections, starts) = rounds(&initial, &last, &options, 2)?;
        let mut solver = CpuSolver::new(&sections);
        for (index, job) in starts.iter().flatten().enumerate() {
            let mut cold = Job::new(0, job.pose);
            let (cold_seconds, warm_seconds) = (time(&mut solver, &cold), time(&mut solver, job));
            solver.solve_one(&mut cold);
            let with_bonus = |row: Vec<i32>| {
                row.into_iter().zip(&sections.parts[0].core).map(|(cost, &core)| cost + CORE_BONUS * i32::from(!core))
            };
            let matrix: Vec<i32> = solver.matrix(0, &job.pose).into_iter().flat_map(with_bonus).collect();
            let total: i64 = cold
                .map
                .iter()
                .enumerate()
                .map(|(row, &column)| i64::from(matrix[row * columns + column as usize]))
                .sum();
            let file = format!("{folder}/{rows}x{columns}-{index}.i32");
            std::fs::write(&file, matrix.iter().flat_map(|cost| cost.to_le_bytes()).collect::<Vec<u8>>())?;
            println!(
                "{}",
                serde_json::json!({ "file": file, "rows": rows, "columns": columns, "total": total, "cold": cold_seconds, "warm": warm_seconds })
            );
        }
    }
    Ok(())
}
