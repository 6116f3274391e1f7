//! The model of cut bonds, against known interfaces. Slabs are measured from their atoms alone.

mod common;

use common::*;
use nalgebra::{Matrix3, Vector3};
use xtalmatch::{Crystal, Format, Interface, InterfaceOptions, Match, MatchRank, SlabOptions, interface};

fn with(names: [&str; 2], planes: [&str; 2], set: impl FnOnce(&mut InterfaceOptions)) -> Interface {
    let mut options = InterfaceOptions::default();
    [options.substrate_plane, options.film_plane] = planes.map(Into::into);
    set(&mut options);
    interface(&either(names[0]), &either(names[1]), &options).unwrap()
}

fn usual(names: [&str; 2], planes: [&str; 2]) -> Interface {
    with(names, planes, |_| ())
}

fn slab(result: &Interface, found: &Match, set: impl FnOnce(&mut SlabOptions)) -> Crystal {
    let mut options = SlabOptions::default();
    set(&mut options);
    result.slab(found, &options).unwrap()
}

/// The vectors from each atom of one element to those of another, up to `cutoff` Å.
fn vectors(slab: &Crystal, elements: [&str; 2], cutoff: f64) -> Vec<Vector3<f64>> {
    let (basis, frac) = (Matrix3::from(slab.lattice()), slab.frac());
    let vector = |((a, b, k), _): ((usize, usize, i32), f64)| {
        let offset = Vector3::new(k % 7, k / 7 % 7, k / 49).cast::<f64>().add_scalar(-3.0);
        basis * (Vector3::from(frac[b]) + offset - Vector3::from(frac[a]))
    };
    pairs(slab, elements, cutoff).into_iter().map(vector).collect()
}

fn layers(result: &Interface, found: &Match) -> [String; 2] {
    let [below, above] = found.terminations[0];
    [&result.substrate_terminations[below - 1], &result.film_terminations[above - 1]].map(|t| t.layer.clone())
}

fn has(found: &Match, sites: [usize; 2], twist: f64, strain: f64) -> bool {
    [found.substrate_sites, found.film_sites] == sites
        && (found.twist_deg - twist).abs() < 0.01
        && (100.0 * (found.stretches[0] - 1.0) - strain).abs() < 0.05
}

#[test]
fn a_crystal_on_itself_with_no_vacuum_is_the_crystal() {
    let names = "Cu Fe_bcc Ti_hcp Si_diamond GaN MgO ZrO2_cubic SrTiO3 CoSi2 SiC_6H Al2O3 C_graphite CaCO3_calcite";
    for (name, plane) in names.split(' ').flat_map(|name| ["001", "110", "111"].map(|plane| (name, plane))) {
        let result = with([name; 2], [plane; 2], |o| o.max_bonds = Some(12));
        let best = &result.matches[0];
        let cut = &result.substrate_terminations[best.terminations[0][0] - 1];
        assert!(best.continues && best.score.abs() < 1e-5 && best.twist_deg == 0.0, "{name} {plane}: {best:?}");
        assert_near(best.gap, cut.cut_gap, 0.01);
        let whole = xtalmatch::info(&slab(&result, best, |o| o.vacuum = 0.0), Some(0.05)).unwrap();
        let bulk = &result.substrate;
        assert_eq!(
            (whole.space_group.number, whole.primitive_atoms),
            (bulk.space_group.number, bulk.primitive_atoms),
            "{name} {plane}"
        );
    }
}

#[test]
fn two_crystals_of_one_structure_type_continue() {
    for (names, plane, strain, gap) in [
        (["Si_diamond", "Ge"], "001", -4.01, 1.39),
        (["Si_diamond", "Ge"], "111", -4.01, 2.40),
        (["AlN", "GaN"], "0001", -2.41, 1.93),
        (["SrTiO3", "LaAlO3"], "001", 3.03, 1.93),
        (["Cu", "Ni_fcc"], "110", 2.7, 1.26),
        (["Al2O3", "Cr2O3"], "0001", -4.0, 0.48),
    ] {
        let best = usual(names, [plane; 2]).matches.remove(0);
        assert!(best.continues && best.modes.iter().all(|mode| mode.film_repeats == 1), "{names:?}");
        assert_near(100.0 * (best.stretches[0] - 1.0), strain, 0.15);
        assert_near(best.gap, gap, 0.1);
    }
    let perovskites = usual(["SrTiO3", "LaAlO3"], ["001"; 2]);
    let mut leaders = [0, 1].map(|k| layers(&perovskites, &perovskites.matches[k]));
    leaders.sort();
    assert_eq!(leaders, [["SrO", "AlO2"], ["TiO2", "LaO"]]);
}

#[test]
fn twins_are_matches_of_their_own() {
    let copper = usual(["Cu"; 2], ["111"; 2]);
    let twin = &copper.matches[1];
    twin.bonds.iter().for_each(|bond| assert_near(bond.length, 2.56, 0.02));
    assert!(twin.twin && !twin.continues && has(twin, [1, 1], 60.0, 0.0));
    // Across a twin plane, an atom has another straight above it, two layers on.
    let stacked = |found| {
        let near = vectors(&slab(&copper, found, |_| ()), ["Cu"; 2], 4.3);
        near.iter().filter(|v| v.z > 4.0 && v.xy().norm() < 0.1).count()
    };
    assert_eq!([stacked(&copper.matches[0]), stacked(twin)], [0, 1]);

    let silicide = usual(["Si_diamond", "CoSi2"], ["111"; 2]);
    assert!([0.0, 60.0].iter().all(|&twist| silicide.matches.iter().any(|m| has(m, [1, 1], twist, 1.23))));
}

#[test]
fn iron_sits_on_oxygen_at_both_interfaces() {
    let result = usual(["MgO", "Fe_bcc"], ["001"; 2]);
    assert_eq!(result.matches[0].directions, Some([[1, 0, 0], [1, 1, 0]]));
    for (vacuum, contacts) in [(15.0, 1), (0.0, 2)] {
        let slab = slab(&result, &result.matches[0], |o| (o.vacuum, o.layers) = (vacuum, vec![4, 5]));
        let bonds = vectors(&slab, ["O", "Fe"], 2.4);
        assert!(bonds.len() == contacts && bonds.iter().all(|bond| bond.z.abs() > 2.0 && bond.xy().norm() < 0.02));
        assert!(vectors(&slab, ["Mg", "Fe"], 3.0).is_empty());
    }
}

#[test]
fn gold_sits_on_a_perovskites_oxygen_and_both_orders_of_two_compounds_are_listed() {
    let result = usual(["SrTiO3", "Au"], ["001"; 2]);
    let bonds = vectors(&slab(&result, &result.matches[0], |_| ()), ["O", "Au"], 2.5);
    assert!(!bonds.is_empty() && bonds.iter().all(|bond| bond.xy().norm() < 0.02));

    let result = usual(["TiN", "MgO"], ["111"; 2]);
    let continuing = result.matches.iter().filter(|m| m.continues).map(|m| layers(&result, m).join(" "));
    assert_eq!(continuing.collect::<std::collections::BTreeSet<_>>(), ["N Mg".into(), "Ti O".into()].into());
}

#[test]
fn sheets_are_staggered_at_van_der_waals_distances() {
    let result = usual(["graphene", "hBN"], [""; 2]);
    let bilayer = slab(&result, &result.matches[0], |o| o.layers = vec![3]);
    let on_top =
        ["B", "N"].iter().flat_map(|other| vectors(&bilayer, ["C", other], 3.6)).filter(|v| v.xy().norm() < 0.1);
    assert!(bilayer.frac().len() == 4 && on_top.count() == 1 && (3.2..3.6).contains(&result.matches[0].gap));

    let result = usual(["MoS2", "WSe2"], ["001"; 2]);
    assert_eq!(result.matches[0].twist_deg + result.matches[1].twist_deg, 60.0);
    for found in &result.matches[..2] {
        let near = vectors(&slab(&result, found, |_| ()), ["S", "Se"], 4.0);
        assert!(near.len() == 3 && near.iter().all(|v| (2.9..3.6).contains(&v.z) && v.xy().norm() > 1.7));
    }
}

#[test]
fn observed_cells_are_listed_and_those_just_past_a_limit_are_named() {
    for (names, planes, sites, twist, strain) in [
        (["Si_diamond", "TiN"], ["001", "001"], [9, 32], 0.0, -3.93),
        (["Al2O3", "GaN"], ["0001", "0001"], [12, 25], 30.0, 3.39),
        (["Ir", "graphene"], ["111", ""], [81, 200], 0.0, -0.69),
        (["SiC_6H", "Si_diamond"], ["001", "110"], [10, 8], 0.0, -1.75),
        (["Ni_fcc", "ZrO2_cubic"], ["111", "111"], [9, 4], 0.0, 3.02),
    ] {
        let result = usual(names, planes);
        assert!(result.matches.iter().any(|found| has(found, sites, twist, strain)), "{names:?}");
        assert!(result.matches.iter().all(|found| !found.closest_contact.as_ref().unwrap().overlap), "{names:?}");
    }
    let misses = usual(["Ir", "graphene"], ["111", ""]).near_misses;
    assert!(misses[0].ends_with("--max-strain 0.104") && misses[1].ends_with("--max-area 639"), "{misses:?}");
    assert!(
        with(["Ir", "graphene"], ["111", ""], |o| o.max_area = Some(639.0)).matches.iter().any(|m| m.film_sites == 242)
    );
}

#[test]
fn four_indices_are_hexagonal_and_the_films_plane_points_up() {
    for (substrate, film_plane, up) in [("Al2O3", "0001", 1.0), ("Al2O3_rhombohedral", "000-1", -1.0)] {
        let result = with([substrate, "GaN"], ["0001", film_plane], |o| o.max_area = Some(90.0));
        assert!(
            result
                .substrate_terminations
                .iter()
                .all(|t| (t.layer == "Al" && t.beneath == "O3") == (t.polar == Some(false)))
        );
        assert!(result.substrate_terminations.iter().any(|t| t.polar == Some(false) && t.tried));
        // Along [0001], each Ga has an N straight above it.
        for found in [&result.matches[0], result.matches.last().unwrap()] {
            let bonds = vectors(&slab(&result, found, |o| o.layers = vec![1, 2]), ["Ga", "N"], 2.1);
            let upright: Vec<f64> = bonds.iter().filter(|v| v.xy().norm() < 0.1).map(|v| v.z.signum()).collect();
            assert_eq!(upright.iter().sum::<f64>() / upright.len() as f64, if found.inverted { -up } else { up });
        }
        assert!(!result.matches[0].inverted && result.matches.last().unwrap().inverted);
    }
}

#[test]
fn a_twist_gives_its_coincidence_cell_or_the_nearest() {
    let twisted =
        |name, plane, degrees, area| with([name; 2], [plane; 2], |o| (o.twist, o.max_area) = (Some(degrees), area));
    let magic = twisted("graphene", "", 1.085, None);
    assert_eq!((magic.matches.len(), slab(&magic, &magic.matches[0], |_| ()).frac().len()), (1, 11_164));
    assert!(has(&twisted("Cu", "001", 36.87, Some(100.0)).matches[0], [5, 5], 36.87, 0.0));
    let near = twisted("graphene", "", 12.0, Some(200.0));
    assert!(has(&near.matches[0], [38, 38], 13.17, 0.0) && has(&near.matches[1], [74, 74], 9.43, 0.0));
    assert!(near.warnings[0].contains("13.174° and 9.430°"));
}

#[test]
fn the_user_can_fix_the_directions_the_shift_and_the_gap() {
    for names in [["MgO", "Fe_bcc"], ["Fe_bcc", "MgO"]] {
        let cube_on_cube = |set: &dyn Fn(&mut InterfaceOptions)| {
            with(names, ["001"; 2], |o| {
                (o.parallel, o.max_area) = (Some("100:100".into()), Some(80.0));
                set(o);
            })
        };
        let seatings = cube_on_cube(&|o| (o.registries, o.rank) = (3, MatchRank::Cell)).matches;
        assert!(seatings.iter().all(|m| m.twist_deg == 45.0) && seatings[0].score < seatings[2].score);
        let again = cube_on_cube(&|o| o.shift = seatings[2].lateral_shift.into()).matches.remove(0);
        assert_near(again.score, seatings[2].score, 1e-5);
        let pressed = cube_on_cube(&|o| (o.shift, o.gap) = (vec![0.0, 0.0], Some(1.0)));
        assert!(pressed.matches[0].gap == 1.0 && pressed.warnings[0].contains("atoms overlap in match 1"));
    }
}

#[test]
fn neither_swapping_nor_the_files_cell_changes_a_gap_or_a_score() {
    let figures = |result: Interface| result.matches.iter().map(|m| [m.score, m.gap]).collect::<Vec<_>>();
    for ([a, b], [p, q]) in [(["Ni_fcc", "ZrO2_cubic"], ["111", "111"]), (["Cu", "Fe_bcc"], ["111", "110"])] {
        assert_eq!(figures(usual([a, b], [p, q])), figures(usual([b, a], [q, p])));
    }
    let mut options = InterfaceOptions::default();
    (options.substrate_plane, options.film_plane) = ("all".into(), "all".into());
    let scan = |crystals: [Crystal; 2]| interface(&crystals[0], &crystals[1], &options).unwrap();
    let plain = scan(["MgO", "Fe_bcc"].map(either));
    let planes: std::collections::BTreeSet<_> = plain.matches.iter().map(|m| m.planes).collect();
    assert!(planes.len() == 9 && plain.matches.is_sorted_by(|a, b| a.score < b.score + 2e-5));
    let other = scan(["MgO", "Fe_bcc"].map(|name| disguised(&either(name), [2, 1, 1], 0.0, &mut rng(2))));
    assert_near(other.matches[0].score, plain.matches[0].score, 1e-4);
    assert_near(other.matches[0].gap, plain.matches[0].gap, 0.02);
}

#[test]
fn a_slab_marks_its_sides_and_holds_its_lowest_layers() {
    let result = usual(["Cu", "Ni_fcc"], ["111"; 2]);
    let slab = [slab(&result, &result.matches[0], |o| (o.layers, o.fix_layers) = (vec![3, 2], 2))];
    let text = xtalmatch::write(&slab, Format::Extxyz);
    let mut atoms: Vec<Vec<&str>> = text.lines().skip(2).map(|line| line.split_whitespace().collect()).collect();
    atoms.sort_by(|a, b| a[3].parse::<f64>().unwrap().total_cmp(&b[3].parse().unwrap()));
    assert_eq!(atoms.iter().map(|atom| atom[4..].concat()).collect::<Vec<_>>(), ["0F", "0F", "0T", "1T", "1T"]);
}
