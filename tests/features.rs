//! The library with and without its default features. `.ci/run` runs this both ways.

use xtalmatch::{Backend, Error, TransformOptions};

#[test]
fn the_cpu_finds_bains_path_and_a_gpu_that_cannot_be_had_says_why() {
    let read = |name: &str| xtalmatch::read(format!("assets/{name}.vasp"), &Default::default()).unwrap();
    let (fcc, bcc, mut options) = (read("Fe_fcc"), read("Fe_bcc"), TransformOptions::default());
    (options.max_cell, options.search.starts) = (Some(1), Some(4));
    let result = xtalmatch::transform(&fcc, &bcc, &options).unwrap();
    assert_eq!((result.search.backend, &*result.mechanisms[0].path_space_group.symbol), (Backend::Cpu, "I4/mmm"));

    (options.search.backend, options.search.adapter) = (Backend::Gpu, Some(99));
    let Err(Error::Device(message)) = xtalmatch::transform(&fcc, &bcc, &options) else { panic!("it ran") };
    assert_eq!(message.contains("`gpu` feature"), !cfg!(feature = "gpu"), "{message}");
}
