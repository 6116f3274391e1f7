//! The orientation that grows, slabs that can go into DFT, and grain boundaries.

mod common;

use common::*;
use nalgebra::{Matrix3, Vector3};
use xtalmatch::{AsSlab, Crystal, Format, Interface, InterfaceOptions, MatchRank, SlabOptions, interface};

fn with(crystals: [&Crystal; 2], planes: [&str; 2], set: impl FnOnce(&mut InterfaceOptions)) -> Interface {
    let mut options = InterfaceOptions::default();
    [options.substrate_plane, options.film_plane] = planes.map(Into::into);
    set(&mut options);
    interface(crystals[0], crystals[1], &options).unwrap()
}

fn usual(names: [&str; 2], planes: [&str; 2]) -> Interface {
    with(names.map(either).each_ref(), planes, |_| ())
}

fn slab(result: &Interface, set: impl FnOnce(&mut SlabOptions)) -> Result<Crystal, xtalmatch::Error> {
    let mut options = SlabOptions::default();
    set(&mut options);
    result.slab(&result.matches[0], &options)
}

/// Of the atoms of one element, in Å.
fn heights(slab: &Crystal, element: &str) -> Vec<f64> {
    let own = slab.species().into_iter().zip(slab.frac()).filter(|(other, _)| *other == element);
    let mut heights: Vec<f64> = own.map(|(_, frac)| (Matrix3::from(slab.lattice()) * Vector3::from(frac)).z).collect();
    heights.sort_by(f64::total_cmp);
    heights
}

fn cubic(element: &str, edge: f64, frac: &[[f64; 3]]) -> Crystal {
    Crystal::new((Matrix3::identity() * edge).into(), &vec![element; frac.len()], frac).unwrap()
}

#[test]
fn a_film_with_a_large_misfit_keeps_its_alignment() {
    for (names, planes, twist, misfit) in [
        (["MgO", "Ni_fcc"], ["001", "001"], 0.0, 0.2),
        (["MgO", "Cu"], ["001", "001"], 0.0, 0.165),
        (["Al2O3", "GaN"], ["0001", "0001"], 30.0, -0.138),
        (["Ir", "graphene"], ["111", ""], 0.0, 0.103),
    ] {
        let best = usual(names, planes).matches.remove(0);
        assert!(best.in_domains && (best.twist_deg - twist).abs() < 0.01, "{names:?}");
        assert_near(best.misfit.unwrap()[0], misfit, 0.01);
    }
    assert!(!usual(["MgO", "Fe_bcc"], ["001"; 2]).matches[0].in_domains);
    let rigid = with(["Al2O3", "GaN"].map(either).each_ref(), ["0001"; 2], |o| o.rank = MatchRank::Cell);
    assert!(rigid.matches[0].twist_deg != 30.0 && rigid.matches.iter().all(|m| !m.in_domains));
}

#[test]
fn niobiums_cell_on_a_plane_sapphire_is_listed() {
    let crystals = [&either("Al2O3"), &cubic("Nb", 3.3, &[[0.0; 3], [0.5; 3]])];
    let observed = with(crystals, ["11-20", "110"], |o| o.parallel = Some("0001:1-11".into())).matches.remove(0);
    assert!(
        with(crystals, ["11-20", "110"], |_| ())
            .matches
            .iter()
            .any(|m| (m.twist_deg - observed.twist_deg).abs() < 0.01)
    );
}

#[test]
fn a_scan_gives_each_pair_of_planes_the_score_of_its_own_run() {
    let mut seen = Vec::new();
    for found in usual(["MgO", "Fe_bcc"], ["all"; 2]).matches {
        if !seen.contains(&found.planes) {
            seen.push(found.planes);
            let planes = found.planes.unwrap().map(|[h, k, l]| format!("{h},{k},{l}"));
            assert_near(
                usual(["MgO", "Fe_bcc"], planes.each_ref().map(String::as_str)).matches[0].score,
                found.score,
                1e-5,
            );
        }
    }
    assert_eq!(seen.len(), 9);
}

#[test]
fn a_cut_with_no_dipole_comes_first_and_a_rumpled_face_is_not_polar() {
    let x = 0.305;
    let frac = [[0.0; 3], [0.5; 3], [x, x, 0.0], [-x, -x, 0.0], [0.5 + x, 0.5 - x, 0.5], [0.5 - x, 0.5 + x, 0.5]];
    let lattice = [[4.594, 0.0, 0.0], [0.0, 4.594, 0.0], [0.0, 0.0, 2.959]];
    let rutile = Crystal::new(lattice, &["Ti", "Ti", "O", "O", "O", "O"], &frac).unwrap();
    let on_rutile = with([&rutile, &either("Ir")], ["110", "111"], |_| ());
    assert!(on_rutile.matches[0].polar == Some(false) && on_rutile.warnings.is_empty());

    let flat = either("MgO_slab");
    let (mut frac, species) = (flat.frac(), flat.species());
    let top = frac.iter().map(|x| x[2]).fold(0.0, f64::max);
    for (x, _) in frac.iter_mut().zip(&species).filter(|(x, element)| x[2] > top - 1e-6 && **element == "O") {
        x[2] += 0.05 / flat.lattice()[2][2];
    }
    let rumpled = Crystal::new(flat.lattice(), &species, &frac).unwrap();
    assert_eq!(with([&rumpled, &either("Fe_bcc")], ["", "001"], |_| ()).matches[0].polar, Some(false));
}

#[test]
fn a_polar_slab_says_so_and_a_symmetric_one_has_like_faces() {
    let mut result = usual(["SrTiO3", "LaAlO3"], ["001"; 2]);
    let title = |slab: Crystal| xtalmatch::write(&[slab], Format::Poscar).lines().next().unwrap().to_owned();
    assert!(
        result.warnings.concat().contains("--symmetric") && title(slab(&result, |_| ()).unwrap()).contains("polar")
    );

    let symmetric = slab(&result, |o| o.symmetric = true).unwrap();
    let [lanthanum, aluminium] = ["La", "Al"].map(|element| heights(&symmetric, element));
    let middle = |heights: &[f64]| heights.iter().sum::<f64>() / heights.len() as f64;
    assert_near(middle(&lanthanum), middle(&aluminium), 1e-6);
    assert!(lanthanum.len().abs_diff(aluminium.len()) == 1 && !title(symmetric).contains("polar"));

    let mut options = SlabOptions::default();
    options.symmetric = true;
    result.describe_slabs(&options).unwrap();
    assert!(result.warnings.len() == 1 && result.warnings[0].contains("1.0 in its film"), "{:?}", result.warnings);
    assert_eq!(result.matches[0].polar, Some(false));

    let nitrides = usual(["AlN", "GaN"], ["0001"; 2]);
    assert!(nitrides.warnings.concat().contains("dipole correction"));
    assert!(slab(&nitrides, |o| o.symmetric = true).unwrap_err().to_string().contains("no symmetry turns it over"));
    assert!(usual(["MgO", "Fe_bcc"], ["001"; 2]).warnings.is_empty());
}

#[test]
fn the_user_sets_each_sides_thickness_and_free_face() {
    let result = usual(["SrTiO3", "LaAlO3"], ["001"; 2]);
    for (face, lowest) in [("SrO", "Sr"), ("O2Ti", "Ti")] {
        let made =
            slab(&result, |o| (o.thickness, o.substrate_free_face) = (vec![12.0, 5.0], Some(face.into()))).unwrap();
        assert_near(heights(&made, lowest)[0], heights(&made, "O")[0], 1e-6);
        let substrate = [heights(&made, "Sr"), heights(&made, "Ti")].concat();
        let thickness = substrate.iter().fold(f64::MIN, |a, &b| a.max(b)) - heights(&made, "O")[0];
        assert!((12.0..12.0 + 1.5 * 3.905).contains(&thickness), "{thickness}");
    }
    let refusal = slab(&result, |o| o.film_free_face = Some("SrO".into())).unwrap_err().to_string();
    assert!(refusal.contains("LaO") && refusal.contains("AlO2"), "{refusal}");
}

#[test]
fn every_phosphate_goes_whole_with_its_phosphorus() {
    let crystals = ["LiFePO4", "FePO4"].map(either);
    let torn = |plane: &str, flat_cuts: bool| {
        let result = with(crystals.each_ref(), [plane; 2], |o| (o.flat_cuts, o.max_area) = (flat_cuts, Some(100.0)));
        let made = slab(&result, |_| ()).unwrap();
        4 * heights(&made, "P").len() - pairs(&made, ["P", "O"], 1.7).len()
    };
    assert!(torn("110", false) == 0 && torn("111", false) == 0 && torn("110", true) > 0);
}

#[test]
fn a_slab_is_seated_as_its_bulk_and_keeps_its_held_atoms() {
    let (iron, bulk) = (either("Fe_bcc"), usual(["MgO", "Fe_bcc"], ["001"; 2]));
    let own = [&either("MgO_slab"), &iron];
    assert_near(with(own, ["", "001"], |_| ()).matches[0].gap, bulk.matches[0].gap, 0.01);
    assert!(with(own, ["", "001"], |o| o.as_slab = Some(AsSlab::None)).matches[0].gap > 2.7);

    // A finished interface gets a third layer, on its iron.
    let finished = slab(&bulk, |o| (o.layers, o.fix_layers) = (vec![4, 5], 2)).unwrap();
    let capped = with([&finished, &either("MgO")], ["", "001"], |_| ());
    assert_near(capped.matches[0].gap, bulk.matches[0].gap, 0.05);
    let held =
        |slab: Crystal| xtalmatch::write(&[slab], Format::Poscar).lines().filter(|line| line.ends_with('F')).count();
    assert_eq!([held(slab(&capped, |_| ()).unwrap()), held(finished)], [4, 4]);
    assert!(usual(["MoS2", "WSe2"], ["001"; 2]).substrate_terminations.iter().all(|t| !t.slab));
}

#[test]
fn boron_lies_over_nitrogen_and_bonds_to_anions_have_their_usual_lengths() {
    let bilayer = slab(&usual(["hBN", "hBN"], [""; 2]), |_| ()).unwrap();
    let gap = heights(&bilayer, "B")[1] - heights(&bilayer, "B")[0];
    let on_top =
        |elements| pairs(&bilayer, elements, gap + 0.01).iter().filter(|(_, length)| *length > gap - 0.01).count();
    assert!(on_top(["B", "N"]) > 0 && on_top(["N", "N"]) == 0 && (3.2..3.5).contains(&gap));

    let aluminium = cubic("Al", 4.05, &[[0.0; 3], [0.0, 0.5, 0.5], [0.5, 0.0, 0.5], [0.5, 0.5, 0.0]]);
    for (crystals, usual) in
        [([either("Si_diamond"), either("SrTiO3")], 1.65..1.85), ([either("TiN"), aluminium], 1.9..2.1)]
    {
        let contact = with(crystals.each_ref(), ["001"; 2], |_| ()).matches.remove(0).closest_contact.unwrap();
        assert!(usual.contains(&contact.distance) && (contact.film == "O" || contact.substrate == "N"), "{contact:?}");
    }
}

#[test]
fn grain_boundaries_have_their_sigma_axis_and_angle() {
    let turned = |name: &str, plane: &str, twist| with([&either(name); 2], [plane; 2], |o| o.twist = Some(twist));
    for (name, plane, twist, sigma, axis, angle) in [
        ("Cu", "210", 180.0, 5, [1, 0, 0], 36.87),
        ("Cu", "310", 180.0, 5, [1, 0, 0], 36.87),
        ("Cu", "113", 180.0, 11, [1, 1, 0], 50.48),
        ("Cu", "001", 22.62, 13, [1, 0, 0], 22.62),
        ("SrTiO3", "111", 180.0, 3, [1, 1, 1], 60.0),
    ] {
        let best = turned(name, plane, twist).matches.remove(0);
        let misorientation = best.misorientation.unwrap();
        assert_eq!((best.sigma, misorientation.axis), (Some(sigma), axis), "{name} {plane}");
        assert_near(misorientation.angle_deg, angle, 0.01);
    }
    assert!(usual(["Cu", "Ni_fcc"], ["111"; 2]).matches.iter().all(|m| m.sigma.is_none()));
    let hexagonal = turned("Ti_hcp", "10-12", 180.0).matches.remove(0);
    assert!(hexagonal.sigma.is_none() && (84.0..87.0).contains(&hexagonal.misorientation.unwrap().angle_deg));

    // The twin's two octahedra share a face in its SrO3 plane, so every titanium keeps six oxygens.
    let twin = slab(&turned("SrTiO3", "111", 180.0), |o| o.vacuum = 0.0).unwrap();
    assert_eq!(pairs(&twin, ["Ti", "O"], 2.1).len(), 6 * heights(&twin, "Ti").len());
    assert!(pairs(&twin, ["O", "O"], 2.7).is_empty() && pairs(&twin, ["Ti", "Ti"], 2.6).len() == 4);
}
