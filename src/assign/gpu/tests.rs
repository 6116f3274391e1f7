//! The real shaders, on whatever adapter there is, against the CPU and brute force.

use std::mem::offset_of;

use super::buffers::{HEADER, JobRecord, PartRecord, WORKGROUP, staging_buffer};
use super::context::{KERNELS, source};
use super::*;
use crate::assign::cpu::CpuSolver;
use crate::assign::guard::ROUNDING_SLACK;
use crate::assign::tests::*;
use crate::assign::{Cost, Pose};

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

/// The full matrix that the cost kernel builds at `pose`.
fn device_matrix(gpu: &Gpu, sections: &Sections, pose: Pose) -> Vec<Vec<i32>> {
    let solver = GpuSolver::new(gpu, sections, 1, Tuning { list_width: usize::MAX, ..Tuning::default() }).unwrap();
    let (part, columns) = (&solver.parts[0], sections.parts[0].columns.len());
    let bytes = 4 * part.rows * part.layout.width;
    let (mut encoder, staging) = (solver.build(&[Job::new(0, pose)]), staging_buffer(gpu, bytes));
    encoder.copy_buffer_to_buffer(
        &part.state,
        4 * (HEADER + 3 * part.rows.next_multiple_of(WORKGROUP)) as u64,
        &staging,
        0,
        bytes as u64,
    );
    let words = gpu.submit_and_read(encoder, &[(&staging, bytes as u64)]).unwrap().remove(0);
    let cost = |(column, &entry): (usize, &i32)| {
        assert_eq!(entry as usize >> 15, column);
        entry & 0x7fff
    };
    words.chunks(part.layout.width).map(|row| row[..columns].iter().enumerate().map(cost).collect()).collect()
}

/// Solves three rounds of one job, and checks each against `optimum` on the device's own matrix.
fn check_rounds(
    gpu: &Gpu,
    sections: &Sections,
    poses: [Pose; 3],
    tuning: Tuning,
    optimum: fn(&[Vec<i64>]) -> i64,
) -> usize {
    let (mut solver, mut cpu) = (GpuSolver::new(gpu, sections, 2, tuning).unwrap(), CpuSolver::new(sections));
    let mut jobs = [Job::new(1, poses[0]), Job::new(0, poses[2])];
    for pose in poses {
        jobs[0].pose = pose;
        solver.attempt(&mut jobs).unwrap();
        assert!(jobs.iter().all(|job| cpu.verify(job, ROUNDING_SLACK)));
        let (ours, theirs) = (device_matrix(gpu, sections, pose), cpu.matrix(0, &pose));
        assert!(
            ours.iter().flatten().zip(theirs.iter().flatten()).all(|(a, b)| (a - b).abs() <= 1),
            "matrices agree to one unit"
        );
        let matrix = with_bonus(&ours, &sections.parts[0]);
        assert_eq!(total(&matrix, &jobs[0].map), optimum(&matrix));

        let mut twin = Job::new(0, pose);
        cpu.solve_one(&mut twin);
        let gap = total(&matrix, &twin.map) - total(&matrix, &jobs[0].map);
        assert!((0..=2 * ours.len() as i64).contains(&gap), "the two paths' totals differ by {gap}");
    }
    solver.counts.dispatches as usize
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
fn matrices_and_totals_match_the_cpu() {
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
fn a_resumed_dispatch_and_a_full_matrix_give_the_optimum_too() {
    let Some(gpu) = device() else { return };
    let mut rng = rng(6);
    let sections = lattices(75, 230, 22, Cost::Distance, false);
    let first = pose(&mut rng, false);
    let poses = [first, nudged(&first, &mut rng), pose(&mut rng, false)];
    for (budget, least_dispatches) in [(0, 300), (150, 15)] {
        assert!(
            check_rounds(&gpu, &sections, poses, Tuning { budget, ..Tuning::default() }, textbook) > least_dispatches
        );
    }
    check_rounds(&gpu, &sections, poses, Tuning { list_width: usize::MAX, ..Tuning::default() }, textbook);
}

#[test]
fn shaders_translate_to_every_platform_and_share_the_hosts_layouts() {
    for (name, kernel) in KERNELS {
        let module = naga::front::wgsl::parse_str(&source(kernel)).unwrap();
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
        assert_eq!(layout("Part"), host!(PartRecord: rows columns width cost factor stride budget));
        assert_eq!(layout("Job"), host!(JobRecord: pose slot));
        assert_eq!(module.entry_points[0].workgroup_size, [WORKGROUP as u32, 1, 1]);
    }
}
