//! Enumeration, its bounds and the shuffles against brute force, on random crystals.

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rayon::prelude::*;

use super::{StrainEllipsoid, best_shift, *};
use crate::correspondence::{Candidate, Correspondence, EnumerationPlan, enumerate};
use crate::crystal::lattice::{points_within, reduction};
use crate::crystal::sublattice::all_of_index;
use crate::crystal::{Crystal, Element, Reduced};
use crate::math::{IMat3, Polar, Vec3, det, inverse, real, stretches};
use crate::shuffle::{ShuffleLimits, free_shuffles};
use crate::sides::{Ends, Roles};
use crate::testing::random_crystal;

const GRAIN: f64 = 180.0;
const SMALL_CELLS: [(&[&str], &[&str], usize); 6] = [
    (&["Fe"], &["Fe"], 3),
    (&["Fe"], &["Fe", "Fe"], 4),
    (&["Si"; 3], &["Si"], 3),
    (&["Na", "Cl"], &["Na", "Cl"], 4),
    (&["Ti", "O", "O"], &["Ti", "O", "O"], 3),
    (&["Zn", "Zn", "S", "S"], &["Zn", "S"], 4),
];

fn wanted(top: usize, alternatives_up_to: usize) -> Wanted {
    Wanted { top, shuffles: top, alternatives_up_to, ..Wanted::shortest(f64::INFINITY) }
}

fn enumerated<'a>(pair: &'a Pair<'a>, wanted: Wanted, largest: usize) -> Ranking<'a> {
    let (mut ranking, plan) =
        (Ranking::new(pair, wanted, None), EnumerationPlan::exhaustive(pair.smallest_cell(), largest));
    assert!(enumerate(&mut ranking, &plan, &Default::default(), &mut ()).in_full);
    ranking.find_other_shuffles(&Default::default());
    ranking
}

/// Every correspondence of `atoms` atoms with stretches from 0.55 to 1.6, from all triples of vectors.
fn every_correspondence(pair: &Pair, atoms: usize) -> BTreeSet<Correspondence> {
    let Roles { mapping: index, mapped: mapped_index } = pair.indices(atoms);
    let mut found = BTreeSet::new();
    for form in all_of_index(index) {
        let cell = form * reduction(&(pair.lattices.mapping * real(&form)));
        let basis = pair.lattices.mapping * real(&cell);
        let [a, b, c] =
            [0, 1, 2].map(|k| points_within(&pair.lattices.mapped, &Vec3::zeros(), 1.6 * basis.column(k).norm()));
        for ((a, _), (b, _)) in a.iter().flat_map(|a| b.iter().map(move |b| (a, b))) {
            for image in
                c.iter().map(|(c, _)| IMat3::from_columns(&[*a, *b, *c])).filter(|image| det(image) == mapped_index)
            {
                let [low, _, high] = stretches(&(pair.lattices.mapped * real(&image) * inverse(&basis)));
                if low > 0.55 && high < 1.6 {
                    found.insert(pair.equivalence.canonical(&Correspondence::between(&cell, &image)));
                }
            }
        }
    }
    found
}

/// The shuffles of a correspondence by their definition: of every permutation with every nearby image of
/// each atom, those that no other beats at their own best shift. Each has its travel, and the least that
/// any other map is longer at that shift.
fn shuffles_by_brute_force(pair: &Pair, correspondence: &Correspondence, ceiling: f64) -> Vec<(f64, f64)> {
    let Roles { mapping, mapped } = correspondence.supercells(&pair.lattices);
    let (start, end) = (pair.sides.mapping.cell.supercell(&mapping), pair.sides.mapped.cell.supercell(&mapped));
    let polar = Polar::of(&(end.basis * inverse(&start.basis)));
    let ellipsoid = StrainEllipsoid::new(polar.stretches.map(|s| s - 1.0), pair.radius);
    let basis = (polar.rotation * polar.axes).transpose() * end.basis;

    // Every map whose shuffles are within `radius` of `centre`, or of its first one.
    let maps = |centre: Option<Vec3>, radius: f64| {
        let mut maps: Vec<(u32, Vec<Vec3>)> = vec![(0, Vec::new())];
        for atom in 0..start.len() {
            let extend = |(taken, shuffles): &(u32, Vec<Vec3>)| {
                let mut longer = Vec::new();
                for other in end.atoms_of(start.species[atom]).filter(|other| taken >> other & 1 == 0) {
                    let shuffle = basis * (end.frac[other] - start.frac[atom]);
                    let images = centre.or(shuffles.first().copied()).map_or(vec![shuffle], |centre| {
                        points_within(&basis, &(shuffle - centre), radius).iter().map(|(_, v)| v + centre).collect()
                    });
                    longer.extend(images.iter().map(|image| (taken | 1 << other, [shuffles, &[*image][..]].concat())));
                }
                longer
            };
            maps = maps.iter().flat_map(extend).collect();
        }
        maps.into_iter().map(|(_, shuffles)| shuffles)
    };
    let mut found = Vec::new();
    for map in maps(None, 4.5) {
        let (shift, travel) = best_shift(&ellipsoid, &map);
        if travel <= ceiling {
            let at_shift = |other: Vec<Vec3>| {
                other.iter().map(|s| ellipsoid.distance(&(s - shift))).sum::<f64>() / other.len() as f64
            };
            let is_other = |other: &Vec<Vec3>| other.iter().zip(&map).any(|(a, b)| (a - b).norm() > 1e-6);
            let lead = maps(Some(shift), 3.2).filter(is_other).map(at_shift).fold(f64::MAX, f64::min) - travel;
            found.extend((lead > -1e-4).then_some((travel, lead)));
        }
    }
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    found.dedup_by(|a, b| a.0 - b.0 < 1e-5);
    found
}

#[test]
fn the_listed_shuffles_are_those_of_brute_force() {
    let mut rng = Pcg64::seed_from_u64(11);
    let mut further_shuffles = 0;
    for (first, second, largest) in SMALL_CELLS.into_iter().cycle().take(12) {
        let (initial, last) = (random_crystal(&mut rng, first, None), random_crystal(&mut rng, second, None));
        let pair = Pair::new(&initial, &last, Norm::L1, GRAIN);
        let ranking = enumerated(&pair, wanted(30, 0), largest);
        let entries = ranking.list.entries();
        let ceiling = entries.last().unwrap().map.score - 1e-3;
        let correspondences: BTreeSet<_> = entries.iter().map(|entry| entry.candidate.correspondence).collect();
        let further = correspondences.par_iter().map(|correspondence| {
            let ours = entries.iter().filter(|entry| entry.candidate.correspondence == *correspondence);
            let ours: Vec<f64> = ours.map(|entry| entry.map.score).collect();
            let exact = shuffles_by_brute_force(&pair, correspondence, ceiling + 2e-3);
            assert!(
                Candidate::new(&pair, *correspondence).bound <= exact.first().map_or(f64::MAX, |best| best.0) + 1e-4
            );
            let same = |a: f64, b: f64| (a - b).abs() < 1e-4;
            let context = format!("{first:?} → {second:?}: {ours:?} against {exact:?}");
            assert!(ours.iter().all(|&score| exact.iter().any(|&(travel, _)| same(score, travel))), "{context}");
            // A map that only ties with another at its shift may be taken for a shuffle or not.
            let mut sure = exact.iter().filter(|&&(travel, lead)| travel < ceiling && lead > 1e-4);
            assert!(sure.all(|&(travel, _)| ours.iter().any(|&score| same(score, travel))), "{context}");
            assert!(ours.len() <= exact.len(), "{context}");
            ours.len() - 1
        });
        further_shuffles += further.sum::<usize>();
    }
    assert!(further_shuffles > 20, "only {further_shuffles} correspondences had more than one");
}

#[test]
fn pruned_enumeration_equals_unpruned() {
    let mut rng = Pcg64::seed_from_u64(7);
    for (trial, (first, second, largest)) in SMALL_CELLS.into_iter().cycle().take(24).enumerate() {
        // Some pairs have equal densities, and some are ranked by squares.
        let (volume, norm) = ((trial / 6 == 2).then_some(13.0), if trial / 6 == 3 { Norm::L2 } else { Norm::L1 });
        let (initial, last) = (random_crystal(&mut rng, first, volume), random_crystal(&mut rng, second, volume));
        let pair = Pair::new(&initial, &last, norm, GRAIN);
        let sizes = EnumerationPlan::exhaustive(pair.smallest_cell(), largest).sizes;
        let all: BTreeSet<Correspondence> =
            sizes.iter().flat_map(|&atoms| every_correspondence(&pair, atoms)).collect();
        let solve = |correspondence: &Correspondence| {
            let (maps, _) = free_shuffles(&pair, correspondence, ShuffleLimits::unlimited(5));
            assert!(Candidate::new(&pair, *correspondence).bound <= maps[0].score * (1.0 + 2e-4));
            maps.into_iter().map(|map| (map.score, *correspondence)).collect::<Vec<_>>()
        };
        let mut unpruned: Vec<(f64, Correspondence)> = all.par_iter().flat_map_iter(solve).collect();
        unpruned.sort_by(|a, b| a.0.total_cmp(&b.0));

        for alternatives_up_to in [0, largest] {
            let list = enumerated(&pair, wanted(5, alternatives_up_to), largest).list;
            let agrees = |entry: &RankedMap, (score, correspondence): &(f64, Correspondence)| {
                assert!((entry.map.score - score).abs() < 1e-5, "trial {trial}: {} against {score}", entry.map.score);
                assert_eq!(entry.candidate.correspondence, *correspondence);
            };
            assert!(list.entries().len() >= 5);
            list.entries().iter().zip(&unpruned).take(5).for_each(|(entry, best)| agrees(entry, best));
            for entry in list.best_of_each_size().into_iter().map(|rank| &list.entries()[rank]) {
                agrees(
                    entry,
                    unpruned.iter().find(|(_, c)| c.index() == entry.candidate.correspondence.index()).unwrap(),
                );
            }
        }
    }
}

#[test]
fn bounds_hold_and_no_short_mechanism_is_pruned_in_larger_cells() {
    let mut rng = Pcg64::seed_from_u64(3);
    let read =
        |name: &str| crate::read(format!("{}/assets/{name}.vasp", env!("CARGO_MANIFEST_DIR")), &Default::default());
    let [fcc, bcc, salt, wurtzite] =
        ["Fe_fcc", "Fe_bcc", "ZnO_rocksalt", "ZnO_wurtzite"].map(|name| Reduced::new(&read(name).unwrap(), 0.01));
    let oxide = ["Ti", "O", "O"].repeat(4);
    let oxides = [(); 2].map(|()| random_crystal(&mut rng, &oxide, None));
    for (initial, last, largest) in [(&fcc, &bcc, 14), (&salt, &wurtzite, 24), (&oxides[0], &oxides[1], 24)] {
        let pair = Pair::new(initial, last, Norm::L1, GRAIN);
        let unpruned = assert_pruning_loses_nothing(&pair, largest, 0.2);
        let tightest = unpruned.iter().map(|entry| entry.candidate.bound / entry.map.score).fold(0.0, f64::max);
        assert!(unpruned.len() > 50 && (0.75..1.0002).contains(&tightest), "{tightest}");
        let shuffled = unpruned.iter().filter(|entry| entry.candidate.bound > 1.1 * entry.candidate.strain_score);
        assert!(shuffled.count() > unpruned.len() / 10, "reflections say more than strain does");
    }
}

/// With no ceiling nothing is pruned. No bound may be above its score then, and a short list must be the head of that one, which is returned.
fn assert_pruning_loses_nothing(pair: &Pair, largest: usize, max_rms_strain: f64) -> Vec<RankedMap> {
    let everything = Wanted { top: usize::MAX, shuffles: 1, max_rms_strain, ..wanted(1, 0) };
    let unpruned = enumerated(pair, everything, largest).list.into_entries();
    assert!(unpruned.len() > 10, "{}", unpruned.len());
    assert!(unpruned.iter().all(|entry| entry.candidate.bound <= entry.map.score * 1.0002));
    assert!(unpruned.iter().any(|entry| entry.candidate.bound > 1.1 * entry.candidate.strain_score));
    let pruned = enumerated(pair, Wanted { top: 10, ..everything }, largest).list.into_entries();
    assert_eq!(pruned.len(), 10);
    for (entry, best) in pruned.iter().zip(&unpruned) {
        assert!(entry.map.score < best.map.score + 1e-5, "{} against {}", entry.map.score, best.map.score);
    }
    unpruned
}

#[test]
fn no_short_mechanism_with_vacancies_is_pruned() {
    let mut rng = Pcg64::seed_from_u64(5);
    for norm in [Norm::L1, Norm::L1, Norm::L2] {
        let [initial, last] =
            [&["Ti", "O", "O"][..], &["Ti", "O"]].map(|species| random_crystal(&mut rng, species, None));
        let ends = Ends { initial: &initial, last: &last };
        assert_pruning_loses_nothing(&Pair::with_vacancies(ends, Element::from_symbol("O"), norm, GRAIN), 6, 0.2);
    }
}

#[test]
fn no_short_mechanism_of_a_sheet_is_pruned() {
    let mut rng = Pcg64::seed_from_u64(6);
    for _ in 0..4 {
        let [mut initial, mut last] = [(); 2].map(|()| {
            let [a, lean, b] = [3.0, 0.8, 3.2].map(|length| length + rng.random_range(-0.3..0.3));
            let frac = [[0.0, 0.0, 0.5], [rng.random_range(0.3..0.7), 0.4, rng.random_range(0.52..0.58)]];
            let sheet = Crystal::new([[a, 0.0, 0.0], [lean, b, 0.0], [0.0, 0.0, 20.0]], &["Ge", "S"], &frac);
            Reduced::for_mechanisms(&sheet.unwrap(), 0.01)
        });
        Reduced::level([&mut initial, &mut last]);
        let pair = Pair::new(&initial, &last, Norm::L1, GRAIN);
        assert!(pair.lattices.planar);
        assert_pruning_loses_nothing(&pair, 12, 0.25);
    }
}
