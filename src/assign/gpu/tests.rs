//! The real shaders, on whatever adapter there is, against the CPU and brute force.

use std::mem::offset_of;

use super::buffers::{PartRecord, StateLayout, WORKGROUP, staging_buffer};
use super::context::KERNELS;
use super::{JobRecord, *};
use crate::assign::cpu::CpuSolver;
use crate::assign::tests::*;
use crate::assign::{Cost, Pose, ROUNDING_SLACK};

/// The first adapter. Its absence is a failure, unless `XTALMATCH_SKIP_GPU_TESTS` is set.
pub(in crate::assign) fn device() -> Option<Gpu> {
    if std::env::var_os("XTALMATCH_SKIP_GPU_TESTS").is_some() {
        // Unlike `eprintln!`, this is not captured by the test harness.
        std::io::Write::write_all(&mut std::io::stderr(), b"SKIPPED a GPU test: XTALMATCH_SKIP_GPU_TESTS is set\n")
            .unwrap();
        return None;
    }
    let help = "no GPU adapter: install one (on Debian, mesa-vulkan-drivers), or set XTALMATCH_SKIP_GPU_TESTS=1";
    Some(Gpu::open(adapters().first().expect(help)).unwrap())
}

impl Gpu {
    pub(in crate::assign) fn lose(&self) {
        self.device.destroy();
    }
}

/// Checks the costs in the lists that the first kernel builds at `pose`.
fn check_lists(gpu: &Gpu, sections: &Sections, pose: Pose, matrix: &[Vec<i32>]) {
    let solver = GpuSolver::new(gpu, sections, 1, Tuning::default()).unwrap();
    let bytes = 4 * matrix.len() * WORKGROUP;
    let (mut encoder, staging) = (solver.build(&[Job::new(0, pose)]), staging_buffer(gpu, bytes));
    let lists = 4 * StateLayout::lists(&sections.parts[0]) as u64;
    encoder.copy_buffer_to_buffer(&solver.parts[0].state, lists, &staging, 0, bytes as u64);
    let check = |_, words: &[u32]| {
        for (list, costs) in words.chunks(WORKGROUP).zip(matrix) {
            let listed =
                || list.iter().filter(|&&entry| entry != u32::MAX).map(|entry| (entry >> 15, (entry & 0x7fff) as i32));
            assert!(listed().all(|(column, cost)| (cost - costs[column as usize]).abs() <= 1));
            let least = *costs.iter().min().unwrap();
            assert!(least >= 4095 || listed().any(|(_, cost)| cost <= least + 1), "a row lists its best column");
        }
    };
    gpu.submit_and_read(encoder, &[(&staging, bytes as u64)], check).unwrap();
}

/// Solves three rounds of one job, and checks each against `optimum`. Returns the maps and the dispatches.
fn check_rounds(
    gpu: &Gpu,
    sections: &Sections,
    poses: [Pose; 3],
    tuning: Tuning,
    optimum: fn(&[Vec<i64>]) -> i64,
) -> (Vec<Vec<u32>>, u64) {
    let (mut solver, mut cpu) = (GpuSolver::new(gpu, sections, 2, tuning).unwrap(), CpuSolver::new(sections));
    let mut jobs = [Job::new(1, poses[0]), Job::new(0, poses[2])];
    let solve = |pose| {
        jobs[0].pose = pose;
        solver.attempt(&mut jobs).unwrap();
        assert!(jobs.iter().all(|job| cpu.verify(job, ROUNDING_SLACK)));
        let costs = cpu.matrix(0, &pose);
        check_lists(gpu, sections, pose, &costs);
        let matrix = with_bonus(&costs, &sections.parts[0]);
        // A device rounds a cost otherwise only where it falls just on a whole number.
        let excess = total(&matrix, &jobs[0].map) - optimum(&matrix);
        assert!((0..=i64::from(ROUNDING_SLACK)).contains(&excess), "the map costs {excess} too much");
        jobs[0].map.clone()
    };
    (poses.map(solve).into(), solver.counts.dispatches)
}

#[test]
fn small_problems_match_brute_force() {
    let Some(gpu) = device() else { return };
    let mut rng = rng(4);
    for trial in 0..90 {
        let sections = small(&mut rng, COSTS[trial % 3]);
        let poses = [trial % 2 == 0, false, false].map(|ties| pose(&mut rng, ties));
        check_rounds(&gpu, &sections, poses, Tuning::default(), |matrix| brute_force(matrix, 0));
    }
}

#[test]
fn lists_and_totals_match_the_cpu() {
    let Some(gpu) = device() else { return };
    let mut rng = rng(5);
    for (index, (rows, columns, core, ties)) in SIZES.into_iter().enumerate() {
        for cost in [Cost::Distance, COSTS[1 + index % 2]] {
            let first = pose(&mut rng, ties);
            let poses = [first, nudged(&first, &mut rng), pose(&mut rng, false)];
            check_rounds(&gpu, &lattices(rows, columns, core, cost, ties), poses, Tuning::default(), textbook);
        }
    }
}

#[test]
fn neither_pausing_nor_the_kind_of_memory_changes_a_map() {
    let Some(gpu) = device() else { return };
    let mut rng = rng(6);
    for ties in [false, true] {
        let sections = lattices(150, 460, 45, Cost::Distance, ties);
        let first = pose(&mut rng, ties);
        let poses = [first, nudged(&first, &mut rng), pose(&mut rng, false)];
        let (maps, _) = check_rounds(&gpu, &sections, poses, Tuning::default(), textbook);
        for (budget, fast_words, least_dispatches) in
            [(0, usize::MAX, 100), (900, 1024, 15), (0, 0, 100), (24_000, 0, 3)]
        {
            let (others, dispatches) = check_rounds(&gpu, &sections, poses, Tuning { budget, fast_words }, textbook);
            assert!(others == maps && dispatches >= least_dispatches, "{budget} and {fast_words}: {dispatches}");
        }
    }
}

#[test]
fn a_panic_of_the_driver_is_an_error_and_ends_its_use() {
    let Some(gpu) = device() else { return };
    assert_eq!(gpu.guarded::<()>(|| panic!("reset")), Err("reset".into()));
    assert_eq!(gpu.guarded(|| Ok(())), Err("reset".into()));
}

#[test]
fn shaders_translate_to_every_platform_and_share_the_hosts_layouts() {
    for (name, kernel) in KERNELS {
        let module = naga::front::wgsl::parse_str(kernel).unwrap();
        let mut validator =
            naga::valid::Validator::new(naga::valid::ValidationFlags::all(), naga::valid::Capabilities::empty());
        let info = validator.validate(&module).unwrap();
        let (module, info) =
            naga::back::pipeline_constants::process_overrides(&module, &info, None, &Default::default()).unwrap();
        assert!(!naga::back::spv::write_vec(&module, &info, &Default::default(), None).unwrap().is_empty());
        let metal = naga::back::msl::Options { lang_version: (2, 0), ..Default::default() };
        let (_, translated) = naga::back::msl::write_string(&module, &info, &metal, &Default::default()).unwrap();
        assert!(translated.entry_point_names.iter().all(Result::is_ok), "{name}");
        let (mut hlsl, options, pipeline) = (String::new(), Default::default(), Default::default());
        let reflection =
            naga::back::hlsl::Writer::new(&mut hlsl, &options, &pipeline).write(&module, &info, None).unwrap();
        assert!(reflection.entry_point_names.iter().all(Result::is_ok), "{name}");

        let layout = |wanted: &str| match &module
            .types
            .iter()
            .find(|(_, ty)| ty.name.as_deref() == Some(wanted))
            .unwrap()
            .1
            .inner
        {
            naga::TypeInner::Struct { members, span } => (
                *span as usize,
                members.iter().map(|m| (m.name.clone().unwrap(), m.offset as usize)).collect::<Vec<_>>(),
            ),
            other => panic!("{other:?}"),
        };
        macro_rules! host {
            ($record:ty: $($field:ident)*) => { (size_of::<$record>(), vec![$((stringify!($field).to_owned(), offset_of!($record, $field))),*]) };
        }
        assert_eq!(layout("Part"), host!(PartRecord: origin step rows columns cost factor stride fast budget));
        assert_eq!(layout("Job"), host!(JobRecord: pose slot stamp));
        assert_eq!(module.entry_points[0].workgroup_size, [WORKGROUP as u32, 1, 1]);
    }
}
