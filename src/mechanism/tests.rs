//! Pruned enumeration against brute force, on random crystals.

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rayon::prelude::*;

use super::shuffle::best_map;
use super::*;
use crate::crystal::lattice::{points_within, reduction};
use crate::crystal::sublattice::all_of_index;
use crate::crystal::{Crystal, Reduced};
use crate::math::{IMat3, Mat3, Vec3, det, inverse, real, stretches};
use crate::periodic::Correspondence;

const GRAIN: f64 = 180.0;

fn random_crystal(rng: &mut Pcg64, species: &[&str]) -> Reduced {
    loop {
        let basis = Mat3::identity() + Mat3::from_fn(|_, _| rng.random_range(-0.3..0.3));
        let basis = basis * (rng.random_range(12.0..16.0) * species.len() as f64 / basis.determinant()).cbrt();
        let frac: Vec<[f64; 3]> = species.iter().map(|_| [(); 3].map(|()| rng.random_range(0.0..1.0))).collect();
        if let Some(crystal) =
            Crystal::new(basis.into(), species, &frac).ok().filter(|crystal| crystal.closest_pair().0 > 1.5)
        {
            return Reduced::new(&crystal, 0.01);
        }
    }
}

/// Every correspondence of `atoms` atoms with stretches from 0.55 to 1.6, from all triples of vectors.
fn every_correspondence(pair: &Pair, atoms: usize) -> BTreeSet<Correspondence> {
    let [index, mapped_index] = pair.indices(atoms).both();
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

/// The least travel over every permutation and every nearby image of each atom.
fn travel_of_every_map(pair: &Pair, correspondence: &Correspondence) -> f64 {
    let supercells = correspondence.supercells(&pair.lattices);
    let [start, end] = [0, 1].map(|side| pair.sides.both()[side].cell.supercell(&supercells[side]));
    let mut maps: Vec<(u32, Vec<Vec3>)> = vec![(0, Vec::new())];
    for atom in 0..start.len() {
        let extend = |(taken, steps): &(u32, Vec<Vec3>)| {
            let mut longer = Vec::new();
            for other in end.atoms_of(start.species[atom]).filter(|other| taken >> other & 1 == 0) {
                let step = end.frac[other] - start.frac[atom];
                // Only differences between steps matter, so the first atom needs one image.
                let images = steps.first().map_or(vec![step], |first| {
                    points_within(&end.basis, &(end.basis * (step - first)), 4.0)
                        .iter()
                        .map(|(index, _)| step + real(index))
                        .collect()
                });
                longer.extend(images.into_iter().map(|image| (taken | 1 << other, [&steps[..], &[image]].concat())));
            }
            longer
        };
        maps = maps.iter().flat_map(extend).collect();
    }
    maps.iter()
        .map(|(_, steps)| Motion::between(&start.basis, &end.basis, steps, Norm::L1, GRAIN).score(Norm::L1, GRAIN))
        .fold(f64::MAX, f64::min)
}

#[test]
fn pruned_enumeration_equals_brute_force_on_random_crystals() {
    let mut rng = Pcg64::seed_from_u64(7);
    let cases: [(&[&str], &[&str], usize); 6] = [
        (&["Fe"], &["Fe"], 3),
        (&["Fe"], &["Fe", "Fe"], 4),
        (&["Si"; 3], &["Si"], 3),
        (&["Na", "Cl"], &["Na", "Cl"], 4),
        (&["Ti", "O", "O"], &["Ti", "O", "O"], 3),
        (&["Zn", "Zn", "S", "S"], &["Zn", "S"], 4),
    ];
    for (first, second, largest) in cases.into_iter().cycle().take(12) {
        let (initial, last) = (random_crystal(&mut rng, first), random_crystal(&mut rng, second));
        let pair = Pair::new(&initial, &last, Norm::L1, GRAIN);
        let sizes: Vec<usize> = (1..=largest).filter(|atoms| atoms % pair.smallest_cell() == 0).collect();
        let mut ranking = Ranking::new(
            &pair,
            Wanted { top: 5, alternatives: true, max_rms_strain: f64::INFINITY, max_score: f64::INFINITY },
        );
        assert_eq!(Enumeration::new(&pair, 1e12).run(&mut ranking, &sizes, &Default::default(), |_| {}), sizes.len());

        let all: BTreeSet<Correspondence> =
            sizes.iter().flat_map(|&atoms| every_correspondence(&pair, atoms)).collect();
        let mut unpruned: Vec<_> =
            all.par_iter().map(|c| (best_map(&pair, c, f64::INFINITY).unwrap().score, *c)).collect();
        unpruned.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (entry, (score, correspondence)) in ranking.entries.iter().zip(&unpruned).take(5) {
            assert_eq!(
                (entry.map.score, entry.candidate.correspondence),
                (*score, *correspondence),
                "{first:?} → {second:?}"
            );
            let exact = travel_of_every_map(&pair, correspondence);
            assert!((score / exact - 1.0).abs() < 1e-3, "{first:?} → {second:?}: {score} against {exact}");
        }
        for entry in ranking.best_of_each_size().into_iter().map(|k| &ranking.entries[k]) {
            let best = unpruned.iter().find(|(_, c)| c.index() == entry.candidate.correspondence.index()).unwrap();
            assert_eq!(entry.map.score, best.0);
        }
    }
}
