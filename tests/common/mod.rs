//! What the integration tests share.
#![allow(dead_code, reason = "each test file uses a part")]

use std::path::Path;
use std::process::{Command, Output};

use nalgebra::{Matrix3, Rotation3, Vector3};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use xtalmatch::{Backend, Crystal};

pub fn rng(seed: u64) -> Pcg64 {
    Pcg64::seed_from_u64(seed)
}

pub fn path(name: &str) -> String {
    format!("{}/assets/{name}.vasp", env!("CARGO_MANIFEST_DIR"))
}

pub fn asset(name: &str) -> Crystal {
    xtalmatch::read(path(name), &Default::default()).unwrap()
}

/// One of the research problems' crystals.
pub fn crystal(name: &str) -> Crystal {
    xtalmatch::read(format!("{}/tests/crystals/{name}.vasp", env!("CARGO_MANIFEST_DIR")), &Default::default()).unwrap()
}

/// An asset if there is one of that name, and else a research problem's crystal.
pub fn either(name: &str) -> Crystal {
    if Path::new(&path(name)).exists() { asset(name) } else { crystal(name) }
}

/// The CPU, and the GPU unless the user has opted out of its tests.
pub fn backends() -> Vec<Backend> {
    if std::env::var_os("XTALMATCH_SKIP_GPU_TESTS").is_none() {
        return vec![Backend::Cpu, Backend::Gpu];
    }
    std::io::Write::write_all(&mut std::io::stderr(), b"SKIPPED a GPU test: XTALMATCH_SKIP_GPU_TESTS is set\n")
        .unwrap();
    vec![Backend::Cpu]
}

#[track_caller]
pub fn assert_near(found: f64, wanted: f64, tolerance: f64) {
    assert!((found - wanted).abs() <= tolerance, "{found} is not within {tolerance} of {wanted}");
}

pub fn random_direction(rng: &mut Pcg64) -> Vector3<f64> {
    std::iter::repeat_with(|| Vector3::from_fn(|_, _| rng.random_range(-1.0..1.0)))
        .find(|v| v.norm() < 1.0)
        .unwrap()
        .normalize()
}

pub fn random_rotation(rng: &mut Pcg64) -> Matrix3<f64> {
    *Rotation3::new(random_direction(rng) * rng.random_range(0.5..3.0)).matrix()
}

/// The same crystal as a supercell, in a skewed cell, turned, shifted and reordered. Each atom is then
/// moved by `noise` Å.
pub fn disguised(crystal: &Crystal, repeats: [usize; 3], noise: f64, rng: &mut Pcg64) -> Crystal {
    let basis = Matrix3::from(crystal.lattice());
    let (turn, shift) = (random_rotation(rng), random_direction(rng) * 7.3);
    let mut atoms = Vec::new();
    for (symbol, frac) in crystal.species().into_iter().zip(crystal.frac()) {
        for k in 0..repeats.iter().product() {
            let cell =
                Vector3::new(k % repeats[0], k / repeats[0] % repeats[1], k / repeats[0] / repeats[1]).cast::<f64>();
            atoms.push((symbol, turn * basis * (Vector3::from(frac) + cell) + shift + random_direction(rng) * noise));
        }
    }
    atoms.shuffle(rng);
    let [a, b, c] = [(); 3].map(|()| f64::from(rng.random_range(-2..=2)));
    let skew = Matrix3::new(1.0, a, b, 0.0, 1.0, c, 0.0, 0.0, if rng.random() { 1.0 } else { -1.0 });
    let cell = turn * basis * Matrix3::from_diagonal(&Vector3::from(repeats).cast()) * skew;
    let (species, frac): (Vec<_>, Vec<[f64; 3]>) =
        atoms.into_iter().map(|(symbol, p)| (symbol, <[f64; 3]>::from(cell.try_inverse().unwrap() * p))).unzip();
    Crystal::new(cell.into(), &species, &frac).unwrap()
}

/// A crystal with no symmetry, at about 13 Å³ to an atom.
pub fn random_crystal(species: &[&str], rng: &mut Pcg64) -> Crystal {
    let mut attempt = || {
        let basis = Matrix3::<f64>::identity() + Matrix3::from_fn(|_, _| rng.random_range(-0.25..0.25));
        let basis = basis * (rng.random_range(12.5..13.5) * species.len() as f64 / basis.determinant()).cbrt();
        let frac: Vec<[f64; 3]> = species.iter().map(|_| [(); 3].map(|()| rng.random_range(0.0..1.0))).collect();
        // Atoms that do not overlap in a cell of half the size are 0.6 Å apart.
        Crystal::new((basis / 2.0).into(), species, &frac).and(Crystal::new(basis.into(), species, &frac)).ok()
    };
    std::iter::repeat_with(&mut attempt).flatten().next().unwrap()
}

/// The distances between atoms of two elements, with the atoms and the offset of each, up to `cutoff` Å.
pub fn pairs(frame: &Crystal, elements: [&str; 2], cutoff: f64) -> Vec<((usize, usize, i32), f64)> {
    let (basis, frac, species) = (Matrix3::from(frame.lattice()), frame.frac(), frame.species());
    let of = |element| (0..frac.len()).filter(|&atom| species[atom] == element).collect::<Vec<_>>();
    let mut found = Vec::new();
    for (a, b) in of(elements[0]).into_iter().flat_map(|a| of(elements[1]).into_iter().map(move |b| (a, b))) {
        for k in (0..343).filter(|&k| a != b || k != 171) {
            let offset = Vector3::new(k % 7, k / 7 % 7, k / 49).cast::<f64>().add_scalar(-3.0);
            let length = (basis * (Vector3::from(frac[b]) + offset - Vector3::from(frac[a]))).norm();
            found.extend((length <= cutoff).then_some(((a, b, k), length)));
        }
    }
    found
}

/// The command with these words as arguments, where `@Name` is an asset.
pub fn command(words: &str, folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_xtalmatch"));
    command
        .args(
            words
                .split(' ')
                .filter(|word| !word.is_empty())
                .map(|word| word.strip_prefix('@').map_or(word.into(), path)),
        )
        .current_dir(folder);
    command
}

/// A program inherits the signals that `nohup` or a script's `&` had the tests ignore. This one does not.
#[cfg(unix)]
#[allow(unsafe_code, reason = "no safe call resets a child's signals")]
pub fn heeding_signals(mut command: Command) -> Command {
    let reset = || {
        for signal in [libc::SIGHUP, libc::SIGINT] {
            // SAFETY: the default action runs no code of ours.
            unsafe { libc::signal(signal, libc::SIG_DFL) };
        }
        Ok(())
    };
    // SAFETY: `signal` may be called between fork and exec.
    unsafe { std::os::unix::process::CommandExt::pre_exec(&mut command, reset) };
    command
}

#[cfg(not(unix))]
pub fn heeding_signals(command: Command) -> Command {
    command
}

pub fn run(words: &str, folder: &Path) -> Output {
    command(words, folder).output().unwrap()
}

pub fn text(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap()
}

/// Output that is wrapped to the screen, on one line.
pub fn prose(bytes: &[u8]) -> String {
    text(bytes).split_whitespace().collect::<Vec<_>>().join(" ")
}
