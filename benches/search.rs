//! Criterion benchmarks of both assignment paths, of a whole search, and of reading large files.

use criterion::{BatchSize, BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use xtalmatch::internals::{
    CASES, CpuSolver, Gpu, GpuSolver, Job, Parser, Tuning, Untrusted, adapters, levels, parse_with, rounds,
};
use xtalmatch::{Backend, Crystal, Format};

/// The first rounds of 64 real starts, on each instruction set and on the first adapter.
fn assignment(criterion: &mut Criterion) {
    let gpu = adapters().first().map(|adapter| Gpu::open(adapter).unwrap());
    if gpu.is_none() {
        eprintln!("no GPU adapter: only the CPU path is measured");
    }
    for case in [&CASES[0], &CASES[5], &CASES[4]] {
        let [initial, last] = case.crystals().unwrap();
        let (sections, starts) = rounds(&initial, &last, &case.options(), 64).unwrap();
        let jobs: Vec<Job> = starts.iter().enumerate().map(|(slot, rounds)| Job::new(slot, rounds[0].pose)).collect();
        let mut group = criterion.benchmark_group(format!("assignment/{}", case.name));
        group.throughput(Throughput::Elements(jobs.len() as u64)).sample_size(10);
        for (name, level) in levels() {
            let mut solver = CpuSolver::with_level(&sections, level);
            let mut solve = |jobs: &mut Vec<Job>| jobs.iter_mut().for_each(|job| solver.solve_one(job));
            group.bench_function(name, |bencher| {
                bencher.iter_batched_ref(|| jobs.clone(), &mut solve, BatchSize::LargeInput)
            });
        }
        if let Some(gpu) = &gpu {
            let mut solver = GpuSolver::new(gpu, &sections, jobs.len(), Tuning::default()).unwrap();
            let mut solve = |jobs: &mut Vec<Job>| solver.attempt(jobs).unwrap();
            group.bench_function(&gpu.name, |bencher| {
                bencher.iter_batched_ref(|| jobs.clone(), &mut solve, BatchSize::LargeInput)
            });
        }
    }
}

fn whole_search(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("search");
    group.sample_size(10);
    for case in &CASES {
        let ([initial, last], mut options) = (case.crystals().unwrap(), case.options());
        options.search.backend = Backend::Cpu;
        group.bench_function(case.name, |bencher| {
            bencher.iter(|| xtalmatch::transform(&initial, &last, &options).unwrap())
        });
    }
}

/// Reading and describing a simple cubic supercell should take time in proportion to its atoms.
fn info(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("info");
    group.sample_size(10);
    for sides in [[20, 20, 25], [40, 50, 50]] {
        let atoms: usize = sides.iter().product();
        let place = |k: usize| [k % sides[0], k / sides[0] % sides[1], k / sides[0] / sides[1]];
        let frac: Vec<[f64; 3]> =
            (0..atoms).map(|k| [0, 1, 2].map(|axis| place(k)[axis] as f64 / sides[axis] as f64)).collect();
        let lattice =
            [0, 1, 2].map(|row| [0, 1, 2].map(|axis| if axis == row { 3.35 * sides[axis] as f64 } else { 0.0 }));
        let text = xtalmatch::write(&[Crystal::new(lattice, &vec!["Po"; atoms], &frac).unwrap()], Format::Poscar);
        let describe =
            || xtalmatch::info(&parse_with(Parser::Poscar, text.as_bytes()).remove(0).unwrap(), None).unwrap();
        group
            .throughput(Throughput::Elements(atoms as u64))
            .bench_function(BenchmarkId::from_parameter(atoms), |bencher| bencher.iter(describe));
    }
}

criterion_group!(benches, assignment, whole_search, info);
criterion_main!(benches);
