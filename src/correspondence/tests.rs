//! Each bound against brute force, on random crystals.

use std::collections::HashSet;

use itertools::{Itertools, iproduct};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::coincidence::correspondences_near;
use super::enumerate::{STRAIN_NOISE, strain_within};
use super::travel_bound::added_by_shuffle;
use super::{
    BasisFinder, Correspondence, HYPOT_OVER_TRAVEL, Lattices, MEAN_RADIUS_IN_BALL, StrainLimit, shuffle_within,
};
use crate::crystal::lattice::{points_within, reduction};
use crate::crystal::{Crystal, Reduced, sublattice};
use crate::math::{IMat3, IVec3, Mat3, Vec3, det, inverse, real, stretches};
use crate::mechanism::{Norm, Pair, StrainEllipsoid};
use crate::sides::{Role, Roles};
use crate::testing::{random_crystal, random_vector};

/// Two random crystals. Every third pair has equal densities.
fn random_pair(rng: &mut Pcg64, species: &[&str], trial: usize) -> [Reduced; 2] {
    [(); 2].map(|()| random_crystal(rng, species, trial.is_multiple_of(3).then_some(13.0)))
}

#[test]
fn no_sum_over_a_ball_is_below_the_travel_bound_and_a_needle_meets_it() {
    let grid = iproduct!(-12..12, -12..12, -12..12).map(|(x, y, z)| real(&IVec3::new(x, y, z)).add_scalar(0.5) / 12.0);
    let (ball, mut rng) = (grid.filter(|x| x.norm() <= 1.0).collect_vec(), Pcg64::seed_from_u64(0));
    for trial in 0..300 {
        let (strains, shuffle) = (random_vector(&mut rng, 3.0), random_vector(&mut rng, 2.0));
        let kept = if trial % 5 == 0 { Vec3::x() } else { Vec3::repeat(1.0) };
        let (strains, shuffle) = (strains.component_mul(&kept), shuffle.component_mul(&kept));
        let travel = ball.iter().map(|x| (x.component_mul(&strains) + shuffle).norm()).sum::<f64>() / ball.len() as f64;
        let strain_score = Norm::L1.of_strain(strains.into(), 1.0);
        let bound = strain_score + added_by_shuffle(strain_score, shuffle.norm_squared(), 0.0);
        // The grid is good to a percent.
        assert!(travel > 0.99 * bound && (trial % 5 > 0 || travel < 1.01 * bound), "{travel} against {bound}");
        assert!((shuffle_within(bound, strain_score) - shuffle.norm()).abs() < 1e-6);
        assert!(Norm::L1.strain_score_bound(strains.into(), 1.0) <= strain_score + 1e-12);
    }
}

#[test]
fn the_quick_cost_overstates_a_travel_by_at_most_its_factor_and_a_needle_comes_to_it() {
    let (mut rng, mut worst) = (Pcg64::seed_from_u64(0), 0f64);
    for trial in 0..2000 {
        let kept = if trial % 2 == 0 { Vec3::x() } else { Vec3::repeat(1.0) };
        let [strains, shuffle] = [(); 2].map(|()| random_vector(&mut rng, 1.0).component_mul(&kept));
        let travel = StrainEllipsoid::new(strains.into(), 1.0).fine_distance(&shuffle);
        worst = worst.max(Norm::L1.of_strain(strains.into(), 1.0).hypot(shuffle.norm()) / travel);
    }
    assert!((HYPOT_OVER_TRAVEL - 1e-3..=HYPOT_OVER_TRAVEL).contains(&worst), "{worst}");
}

#[test]
fn no_strain_changes_the_radius_of_a_ball_for_less_than_an_even_one() {
    let mut rng = Pcg64::seed_from_u64(0);
    for trial in 0..2000 {
        let strains = if trial == 0 { Vec3::repeat(0.1) } else { random_vector(&mut rng, 0.6) };
        let least = MEAN_RADIUS_IN_BALL * (strains.add_scalar(1.0).product().cbrt() - 1.0);
        let score = Norm::L1.of_strain(strains.into(), 1.0);
        assert!(score > least - 1e-12 && (trial > 0 || score < least + 1e-12), "{strains}");
    }
}

#[test]
fn no_strain_is_beyond_what_its_own_score_allows() {
    let mut rng = Pcg64::seed_from_u64(0);
    for (ratio, trial) in iproduct!([1.0, 1.01, 1.1, 1.33, 2.37], 0..5000) {
        let [a, b] = [(); 2].map(|()| (rng.random_range(-0.7..0.7) / f64::from(1 + trial % 20)).exp());
        let strains = [a, b, ratio / a / b].map(|stretch| stretch - 1.0);
        let allowed = strain_within(Norm::L1, Norm::L1.of_strain(strains, 8.0), 8.0, ratio);
        assert!(Vec3::from(strains).norm() <= allowed + STRAIN_NOISE, "{strains:?}");
    }
}

#[test]
fn every_basis_within_the_strain_limit_is_listed() {
    let (mut rng, mut checked) = (Pcg64::seed_from_u64(1), 0);
    for trial in 0..36 {
        let [first, second] = random_pair(&mut rng, &["Fe"], trial);
        let pair = Pair::new(&first, &second, Norm::L1, 180.0);
        let (index, strain, role) = (rng.random_range(1..4), rng.random_range(0.3..0.6), Role::BOTH[trial % 2]);
        let (from, to) = (pair.lattices.bases()[role], pair.lattices.bases()[role.other()]);
        let cell = from * real(&IMat3::from_diagonal(&IVec3::new(1, 1, index)));
        let (cell, mut listed) = (cell * real(&reduction(&cell)), HashSet::new());
        let limit = StrainLimit::new(&pair, strain, role == Role::Mapped);
        let finder = BasisFinder::new(&to, &[], cell.column(1).norm() * limit.high, false);
        finder.for_each(&cell, index, &limit, |image, _| _ = listed.insert(*image));

        let [a, b, c] = [0, 1, 2].map(|k| points_within(&to, &Vec3::zeros(), cell.column(k).norm() / (1.0 - strain)));
        let triples = iproduct!(&a, &b, &c).map(|(a, b, c)| IMat3::from_columns(&[a.0, b.0, c.0]));
        for image in triples.filter(|image| det(image) == index) {
            let stretches = stretches(&(to * real(&image) * inverse(&cell)));
            let forward = if role == Role::Mapping { stretches } else { stretches.map(f64::recip) };
            if pair.least_over_directions(forward, |strains| Vec3::from(strains).norm()) <= strain {
                assert!(listed.contains(&image), "trial {trial}: {stretches:?}");
                checked += 1;
            }
        }
    }
    assert!(checked > 300, "{checked}");
}

#[test]
fn the_rotations_of_a_crystal_or_a_sheet_drop_only_copies_of_listed_bases() {
    let (mut rng, mut checked) = (Pcg64::seed_from_u64(4), [0; 2]);
    let hexagon = |height: f64| [[2.5, 0.0, 0.0], [-1.25, 1.25 * 3f64.sqrt(), 0.0], [0.0, 0.0, height]];
    let fcc = [[0.0, 1.8, 1.8], [1.8, 0.0, 1.8], [1.8, 1.8, 0.0]];
    let square = [[2.4, 0.0, 0.0], [0.0, 2.4, 0.0], [0.0, 0.0, 20.0]];
    for (lattice, index, _) in iproduct!([fcc, hexagon(2.6), hexagon(20.0), square], 1..5, 0..3) {
        let crystal = Reduced::for_mechanisms(&Crystal::new(lattice, &["Cu"], &[[0.0; 3]]).unwrap(), 0.01);
        let (to, planar) = (crystal.cell.basis, crystal.thickness().is_some());
        let rotations = crystal.rotations().filter(|rotation| det(rotation) > 0).collect_vec();
        // A sheared supercell of the same volume. A sheet's keeps its normal.
        let mut shear = Mat3::new(1.0, rng.random_range(-0.2..0.2), 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0);
        shear[(1, 2)] = if planar { 0.0 } else { rng.random_range(-0.2..0.2) };
        let cell = shear * to * real(&IMat3::from_diagonal(&IVec3::new(1, index, 1)));
        let cell = cell * real(&Lattices { mapping: cell, mapped: to, planar }.reduction_of(&cell));
        let (strain, mut listed) = (0.45, HashSet::new());
        let limit = StrainLimit::of_shape(strain);
        BasisFinder::new(&to, &rotations, cell.column(1).norm() * limit.high, planar).for_each(
            &cell,
            index,
            &limit,
            |image, _| _ = listed.insert(*image),
        );

        let [a, b, c] = [0, 1, 2].map(|k| {
            let near = points_within(&to, &Vec3::zeros(), cell.column(k).norm() * (1.0 + strain)).into_iter();
            let keeps_normal = |n: &IVec3| if k == 2 { n.abs() == IVec3::z() } else { n.z == 0 };
            near.map(|(n, _)| n).filter(|n| !planar || keeps_normal(n)).collect_vec()
        });
        for image in iproduct!(&a, &b, &c).map(|(a, b, c)| IMat3::from_columns(&[*a, *b, *c])) {
            let strains = || Vec3::from(stretches(&(to * real(&image) * inverse(&cell)))).add_scalar(-1.0);
            if det(&image) == index && strains().norm() <= strain {
                assert!(rotations.iter().any(|rotation| listed.contains(&(rotation * image))), "{image}");
                checked[usize::from(planar)] += 1;
            }
        }
    }
    assert!(checked[0] > 1000 && checked[1] > 300, "{checked:?}");
}

#[test]
fn no_sum_of_gaussians_is_above_the_overlap_that_the_reflections_allow() {
    let (mut rng, mut tightest) = (Pcg64::seed_from_u64(2), 0f64);
    for trial in 0..60 {
        let [first, second] = random_pair(&mut rng, &["Si"].repeat(1 + trial % 4), trial);
        let pair = Pair::new(&first, if trial % 5 == 0 { &first } else { &second }, Norm::L1, 180.0);
        let forms = sublattice::all_of_index(1 + trial as i64 / 20).collect_vec();
        let [from, to] = [(); 2].map(|()| forms[rng.random_range(0..forms.len())]);
        let correspondence = Correspondence::between(&from, &to);
        let (Roles { mapping, mapped }, factors) = (pair.sides.map(|side| &side.cell), &pair.reflections().factors);
        let (mapping, deformation) = (mapping.supercell(&from), correspondence.deformation(&pair.lattices));
        let width = factors.mapped.elements[0].width;
        let allowed = factors.mapped.greatest_overlaps(&factors.mapping, &correspondence)[0];
        // The overlap is highest near a shift that puts an atom on an atom.
        for shift in (0..mapped.len()).map(|atom| mapped.position(atom) - deformation * mapping.position(0)) {
            let apart = iproduct!(0..mapped.len(), 0..mapping.len())
                .map(|(a, b)| mapped.position(a) - deformation * mapping.position(b) - shift);
            let images = apart.flat_map(|offset| points_within(&mapped.basis, &offset, 6.0 * width));
            let sum: f64 = images.map(|(_, miss)| (-0.5 * (miss / width).norm_squared()).exp()).sum();
            tightest = tightest.max(sum / mapping.len() as f64 / allowed);
        }
    }
    assert!((0.98..=1.0).contains(&tightest), "{tightest}");
}

#[test]
fn a_large_cell_is_found_from_its_deformation_with_an_error() {
    let mut rng = Pcg64::seed_from_u64(7);
    for trial in 0..30 {
        let crystal = random_crystal(&mut rng, &["Fe"], None);
        let pair = Pair::new(&crystal, &crystal, Norm::L1, 180.0);
        // Slip by one lattice vector on every so many planes. A shear keeps the volume. To tell a period of p planes from
        // the unsheared cell takes a miss below 1 / p², and the least that is tried is 0.002.
        let planes = rng.random_range(5..16);
        let cell = IMat3::from_diagonal(&IVec3::new(1, 1, planes));
        let slipped = IMat3::new(1, 0, 1, 0, 1, trial % 2, 0, 0, planes);
        let planted = Correspondence::between(&cell, &slipped);
        let error = Mat3::from_fn(|_, _| rng.random_range(-1e-4..1e-4));
        let (near, _) = correspondences_near(&pair, &(planted.deformation(&pair.lattices) + error), 100);
        assert!(near.contains(&planted), "{planes} planes");
        assert!(near.iter().all(|one| one.index() <= 100 && det(&one.numerator()) == one.denominator().pow(3)));
    }
}
