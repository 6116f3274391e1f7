//! Elastic energies, observed orientations and symmetry variants, against closed forms and the textbooks.

mod common;

use common::*;
use nalgebra::{Matrix3, Rotation3};
use xtalmatch::{Crystal, Mechanism, Rank, TransformOptions, Transformation, transform};

const GPA: f64 = 1.0 / 160.2176634;
const IRON: &str = "C11=243,C12=138,C44=122";

fn attempt(ends: [&Crystal; 2], set: impl FnOnce(&mut TransformOptions)) -> Result<Transformation, String> {
    let mut options = TransformOptions::default();
    (options.search.starts, options.max_cell) = (Some(0), Some(6));
    set(&mut options);
    transform(ends[0], ends[1], &options).map_err(|error| error.to_string())
}

fn listed(names: [&str; 2], set: impl FnOnce(&mut TransformOptions)) -> Vec<Mechanism> {
    attempt(names.map(asset).each_ref(), set).unwrap().mechanisms
}

fn iron(set: impl FnOnce(&mut TransformOptions)) -> Vec<Mechanism> {
    listed(["Fe_fcc", "Fe_bcc"], set)
}

fn volume_per_atom(name: &str) -> f64 {
    Matrix3::from(asset(name).lattice()).determinant().abs() / asset(name).species().len() as f64
}

#[test]
fn an_isotropic_solid_has_the_closed_form() {
    let (bulk, shear) = (170.0, 80.0);
    let energy = |name: &str, mechanism: &Mechanism, power: f64| {
        let strains = mechanism.stretches.map(|s| s.powf(power) - 1.0);
        let (trace, squares) = (strains.iter().sum::<f64>(), strains.iter().map(|e| e * e).sum::<f64>());
        ((bulk / 2.0 - shear / 3.0) * trace * trace + shear * squares) * GPA * volume_per_atom(name)
    };
    for (has_initial, has_final) in [(true, false), (false, true), (true, true)] {
        let constants = |has: bool| has.then(|| format!("K={bulk}, g = {shear}"));
        let share = if has_initial && has_final { 0.5 } else { 1.0 };
        for one in iron(|o| (o.elastic_initial, o.elastic_final) = (constants(has_initial), constants(has_final))) {
            let wanted = f64::from(has_initial) * energy("Fe_fcc", &one, share)
                + f64::from(has_final) * energy("Fe_bcc", &one, -share);
            assert_near(one.elastic_energy.unwrap(), wanted, 1e-9);
        }
    }
}

#[test]
fn named_constants_follow_the_crystal_and_a_matrix_follows_its_file() {
    let bain = |last: &Crystal, constants: &str| {
        let set = |o: &mut TransformOptions| (o.max_cell, o.elastic_final) = (Some(1), Some(constants.into()));
        attempt([&asset("Fe_fcc"), last], set).map(|result| result.mechanisms[0].clone())
    };
    let plain = bain(&asset("Fe_bcc"), IRON).unwrap();
    let [a, b, c] = plain.stretches.map(|s| 1.0 / s - 1.0);
    let wanted =
        (243.0 / 2.0 * (a * a + b * b + c * c) + 138.0 * (a * b + b * c + a * c)) * GPA * volume_per_atom("Fe_bcc");
    let turned = disguised(&asset("Fe_bcc"), [1, 2, 1], 0.0, &mut rng(1));
    let matrix = "243 138 138 0 0 0\n138 243 138 0 0 0\n138 138 243 0 0 0\n0 0 0 122 0 0\n0 0 0 0 122 0\n0 0 0 0 0 122";
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, format!("\u{feff}# GPa\r\n{}", matrix.replace(' ', ",\t"))).unwrap();
    for found in [Ok(plain), bain(&turned, IRON), bain(&asset("Fe_bcc"), file.path().to_str().unwrap())] {
        assert_near(found.unwrap().elastic_energy.unwrap(), wanted, 1e-9);
    }
    assert!(bain(&turned, matrix).unwrap_err().contains("lacks the symmetry of Im-3m"));
}

#[test]
fn a_hexagonal_crystal_needs_its_five_constants() {
    let set = |constants: &str| {
        let ends = ["Ti_hcp", "Ti_bcc"].map(asset);
        attempt(ends.each_ref(), |o| (o.max_cell, o.elastic_initial) = (Some(2), Some(constants.into())))
    };
    let burgers = set("C11=162,C12=92,C13=69,C33=181,C44=47,C66=35").unwrap().mechanisms.remove(0);
    let [a, c, b] = burgers.stretches.map(|s| s - 1.0);
    let density = 81.0 * (a * a + b * b) + 92.0 * a * b + 69.0 * c * (a + b) + 90.5 * c * c;
    assert_near(burgers.elastic_energy.unwrap(), density * GPA * volume_per_atom("Ti_hcp"), 1e-8);
    for (constants, message) in [
        (IRON, "also needs C13, C33"),
        ("C11=162,C12=92,C13=69,C33=181,C44=47,C66=70", "C66 is 70, but in P6_3/mmc the others make it 35.0"),
        ("C11=92,C12=162,C13=69,C33=181,C44=47", "unstable"),
        ("C11=162,C77=1", "`C77` is none of"),
        ("K=1e9,G=3", "beyond the limit"),
        ("1 2 3", "needs 36 numbers, but has 3"),
        ("absent.txt", "--elastic-initial absent.txt: there is no such file"),
    ] {
        let refusal = set(constants).unwrap_err();
        assert!(refusal.contains(message), "{refusal}");
    }
}

#[test]
fn the_elastic_ranking_is_that_of_the_whole_list() {
    let energies = |all: bool| {
        let found = iron(|o| {
            (o.rank, o.elastic_final, o.shuffles) = (Rank::Elastic, Some(IRON.into()), Some(1));
            (o.all, o.max_rms_strain, o.max_cell, o.top) = (all, Some(0.2), Some(8), 4);
        });
        found.iter().take(4).map(|one| (one.elastic_energy.unwrap() * 1e7).round()).collect::<Vec<_>>()
    };
    let whole = energies(true);
    assert!(whole.is_sorted());
    assert_eq!(energies(false), whole);
}

#[test]
fn a_relationship_by_name_or_by_indices_picks_its_mechanism() {
    let nearest = |names: [&str; 2], text: &str| {
        let best =
            listed(names, |o| (o.rank, o.orientation, o.top) = (Rank::Orientation, Some(text.into()), 1)).remove(0);
        (best.species.len(), best.orientation_angle_deg.unwrap())
    };
    assert_eq!(nearest(["Fe_fcc", "Fe_bcc"], "bain"), (1, 0.0));
    for text in ["KS", "Kurdjumov-Sachs", "(111)||(011) [-101]||[-1-11]", "[1 0 −1] ∥ [-1,-1,1], (1 1 1) ∥ (0 -1 -1)"]
    {
        assert_eq!(nearest(["Fe_fcc", "Fe_bcc"], text), (6, 0.0), "{text}");
    }
    // A cell of 12 atoms is nearer, by less than can be measured.
    let set = |o: &mut TransformOptions| {
        (o.rank, o.orientation, o.max_cell) = (Rank::Orientation, Some("Burgers".into()), Some(12))
    };
    let titanium = listed(["Ti_bcc", "Ti_hcp"], set);
    assert!(titanium[0].species.len() == 2 && titanium[0].orientation_angle_deg > titanium[1].orientation_angle_deg);
    assert_eq!(nearest(["Fe_bcc", "Fe_fcc"], "k-s"), (6, 0.0));
    assert_eq!(
        nearest(["Ti_bcc", "Ti_hcp"], "(110)//(0001) [-111]//[11-20]"),
        nearest(["Ti_bcc", "Ti_hcp"], "Burgers")
    );
    for (text, message) in [
        ("Burgers", "relates the lattices hP and cI, and these are cF and cI"),
        ("{111}||{110}", "it gives 2 of the two planes and 0 of the two directions"),
        ("Smith", "it is none of Bain, "),
        ("(111)||(011) [101]||[-1-11]", "[101] does not lie in (111)"),
        ("(0001)||(011) [100]||[100]", "four indices need hexagonal axes"),
        ("(0001)||(011) [100]||[100]", "the initial crystal's first"),
    ] {
        let refusal =
            attempt(["Fe_fcc", "Fe_bcc"].map(asset).each_ref(), |o| o.orientation = Some(text.into())).unwrap_err();
        assert!(refusal.contains(message), "{refusal}");
    }
}

#[test]
fn variants_are_as_many_as_the_textbooks_say_and_each_holds_its_plane_still() {
    let cases = [
        (["Fe_fcc", "Fe_bcc"], 1, vec![("Bain", 3)]),
        (["Fe_fcc", "Fe_bcc"], 6, vec![("Kurdjumov–Sachs", 24), ("Pitsch", 12)]),
        (["Ti_bcc", "Ti_hcp"], 2, vec![("Burgers", 12), ("Pitsch–Schrader", 6)]),
    ];
    for (names, atoms, wanted) in cases {
        let ends = names.map(|name| disguised(&asset(name), [1, 1, 2], 0.0, &mut rng(atoms as u64)));
        let result = attempt(ends.each_ref(), |o| (o.variants, o.max_cell) = (true, Some(atoms))).unwrap();
        let best = &result.mechanisms[0];
        let found: Vec<_> =
            best.variants.iter().map(|family| (family.name.as_deref().unwrap(), family.members.len())).collect();
        assert_eq!(found, wanted);
        let reciprocal = Matrix3::from(result.initial.conventional_lattice).try_inverse().unwrap().transpose();
        for variant in &best.variants[0].members {
            let normal =
                (reciprocal * nalgebra::Vector3::from(variant.habit_plane.as_ref().unwrap().exact)).normalize();
            let rigid = Rotation3::from_matrix_unchecked(Matrix3::from(variant.rigid_rotation).transpose());
            for line in [0, 1].map(|axis| normal.cross(&nalgebra::Vector3::ith(axis, 1.0))) {
                assert!((rigid * Matrix3::from(variant.stretch) * line - best.stretches[1] * line).norm() < 1e-5);
            }
        }
    }
}

#[test]
fn the_command_prints_the_figures_and_writes_the_variants() {
    let folder = tempfile::tempdir().unwrap();
    let job = "transform @Fe_fcc @Fe_bcc --starts 0 --max-cell 1 --top 1";
    let printed =
        run(&format!("{job} --rank elastic --elastic-final {IRON} --orientation NW --variants -o out"), folder.path());
    assert!(text(&printed.stdout).contains("elastic meV/atom  angle °") && text(&printed.stdout).contains(" 9.74 "));
    let written = std::fs::read_to_string(folder.path().join("out/variants.csv")).unwrap();
    assert_eq!(written, text(&run(&format!("{job} --variants --csv"), folder.path()).stdout));
    assert_eq!(written.lines().filter(|line| line.starts_with("1,1,Bain,")).count(), 3);
    assert!(text(&run(&format!("{job} --rank elastic"), folder.path()).stderr).contains("needs elastic constants"));
}
