//! The search for mechanisms that keep bonds, against counts made from the frames alone.

mod common;

use common::*;
use nalgebra::Matrix3;
use xtalmatch::{Crystal, Error, Mechanism, Rank, TransformOptions, Transformation, transform};

/// Two elements, and the length in Å up to which they are bonded.
type Rule = ([&'static str; 2], f64);

fn attempt(ends: &[Crystal; 2], set: impl FnOnce(&mut TransformOptions)) -> Result<Transformation, Error> {
    let mut options = TransformOptions::default();
    options.search.starts = Some(0);
    set(&mut options);
    transform(&ends[0], &ends[1], &options)
}

fn broken(mechanism: &Mechanism, (elements, cutoff): Rule) -> usize {
    let [first, last] = [0, 1].map(|end| pairs(&mechanism.images(0)[end], elements, cutoff));
    first.iter().filter(|bond| last.iter().all(|other| other.0 != bond.0)).count()
}

fn listed(result: &Transformation) -> Vec<&Mechanism> {
    result.mechanisms.iter().chain(&result.alternatives).collect()
}

fn shortest_keeping(result: &Transformation, rule: Rule) -> f64 {
    listed(result).into_iter().filter(|m| broken(m, rule) == 0).map(|m| m.travel).fold(f64::INFINITY, f64::min)
}

#[test]
fn a_mechanism_that_breaks_none_is_listed_and_keep_lists_no_other() {
    let cases: [([Crystal; 2], Rule, f64); 7] = [
        (["CaCO3_calcite", "CaCO3_aragonite"].map(crystal), (["C", "O"], 1.5), 1.5098),
        (["SiO2_cristobalite", "SiO2_stishovite"].map(crystal), (["Si", "O"], 2.1), 1.6727),
        (["BN_hexagonal", "BN_wurtzite"].map(crystal), (["B", "N"], 1.8), 1.4208),
        (["C_graphite", "C_diamond"].map(asset), (["C", "C"], 1.8), 1.4029),
        (["SiC_zincblende", "SiC_rocksalt"].map(asset), (["Si", "C"], 2.3), 1.1296),
        (["ZnO_wurtzite", "ZnO_rocksalt"].map(asset), (["Zn", "O"], 2.4), 1.1572),
        (["CsCl_rocksalt", "CsCl_cscl"].map(asset), (["Cs", "Cl"], 4.0), 1.8826),
    ];
    for (ends, rule, best_known) in cases {
        let (usual, name) = (attempt(&ends, |o| o.keep = vec!["none".into()]).unwrap(), ends[0].name());
        assert!(broken(&usual.mechanisms[0], rule) > 0, "{name}");
        assert!(shortest_keeping(&usual, rule) < best_known + 1e-4, "{name}");
        let share = |m: &Mechanism| m.bonds.as_ref().unwrap().broken as f64 / m.species.len() as f64;
        assert!(listed(&usual).iter().all(|m| share(m) >= share(listed(&usual)[usual.fewest_broken[0] - 1])), "{name}");

        let kept = attempt(&ends, |o| (o.keep, o.top) = (vec![rule.0.join(":")], 3)).unwrap();
        assert!(listed(&kept).iter().all(|mechanism| broken(mechanism, rule) == 0), "{name}");
        assert!(kept.mechanisms[0].travel < best_known + 1e-4, "{name}");
    }
}

#[test]
fn growing_along_bonds_finds_what_a_filter_on_every_shuffle_finds() {
    let cases: [([&str; 2], Rule); 3] = [
        (["SiC_zincblende", "SiC_rocksalt"], (["Si", "C"], 2.3)),
        (["ZnO_wurtzite", "ZnO_rocksalt"], (["Zn", "O"], 2.4)),
        (["CsCl_rocksalt", "CsCl_cscl"], (["Cs", "Cl"], 4.0)),
    ];
    let mut rng = rng(1);
    for (names, rule) in cases {
        let ends = names.map(|name| disguised(&asset(name), [1, 2, 1], 0.0, &mut rng));
        let every = attempt(&ends, |o| {
            (o.all, o.max_cell, o.max_rms_strain, o.shuffles) = (true, Some(4), Some(0.35), Some(50));
        });
        let grown = attempt(&ends, |o| (o.max_cell, o.keep) = (Some(4), vec!["all".into()])).unwrap();
        assert_near(grown.mechanisms[0].travel, shortest_keeping(&every.unwrap(), rule), 1e-6);
    }
}

#[test]
fn the_ranking_by_bonds_has_no_direction() {
    let [forth, back] = [["SiC_zincblende", "SiC_rocksalt"], ["SiC_rocksalt", "SiC_zincblende"]]
        .map(|names| attempt(&names.map(asset), |o| (o.rank, o.max_cell, o.top) = (Rank::Bonds, Some(8), 4)).unwrap());
    assert_near(forth.mechanisms[0].travel, 1.1296, 1e-4);
    for (there, home) in forth.mechanisms.iter().zip(&back.mechanisms) {
        assert_near(there.travel, home.travel, 1e-6);
        assert_eq!([broken(there, (["Si", "C"], 2.3)), home.bonds.as_ref().unwrap().formed], [0, 0]);
    }
}

#[test]
fn a_hop_in_one_cell_can_keep_its_molecules() {
    // The nearest place for each atom is in the other molecule.
    let gas = |frac: [[f64; 3]; 4]| Crystal::new((Matrix3::identity() * 6.0).into(), &["N"; 4], &frac).unwrap();
    let ends = [
        gas([[0.3, 0.41, 0.5], [0.3, 0.59, 0.5], [0.7, 0.41, 0.5], [0.7, 0.59, 0.5]]),
        gas([[0.41, 0.3, 0.5], [0.59, 0.3, 0.5], [0.41, 0.7, 0.5], [0.59, 0.7, 0.5]]),
    ];
    let rule = (["N", "N"], 1.3);
    let usual = attempt(&ends, |o| o.same_cell = true).unwrap();
    assert!(broken(&usual.mechanisms[0], rule) > 0 && shortest_keeping(&usual, rule).is_finite());
    let kept = attempt(&ends, |o| (o.same_cell, o.keep) = (true, vec!["molecules".into()])).unwrap();
    assert!(listed(&kept).iter().all(|mechanism| broken(mechanism, rule) == 0));
}

#[test]
fn bonds_that_cannot_be_kept_get_the_fewest_broken() {
    let refusal = |names: [&str; 2], keep: &str| {
        attempt(&names.map(asset), |o| (o.keep, o.max_cell) = (vec![keep.into()], Some(8))).unwrap_err().to_string()
    };
    for (names, keep, message) in [
        (["Fe_fcc", "Fe_bcc"], "Fe:Fe", "has 6 Fe–Fe bonds for each Fe, and the final one only 4"),
        (["Fe_fcc", "Fe_bcc"], "Fe:Fe", "the fewest broken that was found is 2 of 6 Fe–Fe bonds"),
        (["Fe_fcc", "Fe_bcc"], "molecules", "no molecules or molecular ions"),
        (["ZnO_wurtzite", "ZnO_rocksalt"], "Zn:Zn", "its bonds are O:Zn"),
    ] {
        assert!(refusal(names, keep).contains(message), "{}", refusal(names, keep));
    }
    // One of the shortest mechanisms breaks fewer than the search for kept bonds finds.
    let titania = attempt(&["TiO2_rutile", "TiO2_brookite"].map(crystal), |o| o.keep = vec!["all".into()]);
    let message = titania.unwrap_err().to_string();
    assert!(message.contains("the fewest broken that was found is 8 of the 48 bonds"), "{message}");
    // Both have as many bonds, but counting neighbours shows that a longer search is of no use.
    assert!(message.contains("no mechanism can meet --keep all") && !message.contains("--effort"), "{message}");
}

#[test]
fn tins_long_compression_is_listed_and_leads_the_ranking_by_bonds() {
    let tin = |a: f64, c: f64| {
        let lattice = [[a, 0.0, 0.0], [0.0, a, 0.0], [a / 2.0, a / 2.0, c / 2.0]];
        Crystal::new(lattice, &["Sn"; 2], &[[0.0; 3], [-0.25, 0.25, 0.5]]).unwrap()
    };
    let ends = [tin(6.489 / 2f64.sqrt(), 6.489), tin(5.832, 3.181)];
    let best =
        attempt(&ends, |o| (o.rank, o.max_cell, o.top) = (Rank::Bonds, Some(4), 1)).unwrap().mechanisms.remove(0);
    assert_eq!((broken(&best, (["Sn", "Sn"], 3.1)), best.path_space_group.number), (0, 141));
    let usual = attempt(&ends, |o| o.max_cell = Some(8)).unwrap();
    assert_near(listed(&usual)[usual.fewest_broken[0] - 1].travel, best.travel, 1e-6);
}
