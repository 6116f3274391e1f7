//! The lattices and space groups of pw.x, against its input documentation.

use nalgebra::{Matrix3, Vector3};
use xtalmatch::Crystal;

use crate::samples::*;

const BOHR: f64 = 0.529177210903;

fn input(system: &str, card: &str) -> Result<Crystal, String> {
    read(format!("&system\n{system}\n/\nATOMIC_POSITIONS {card}\n"))
}

#[test]
fn every_ibrav_has_the_vectors_of_the_documentation() {
    let (a, b, c, [cos_bc, cos_ac, cos_ab]) = (5.0, 6.0, 7.0, [0.35, -0.25, 0.15f64]);
    let (sin_ab, sin_ac) = ((1.0 - cos_ab * cos_ab).sqrt(), (1.0 - cos_ac * cos_ac).sqrt());
    let (tx, ty, tz) =
        (((1.0 - cos_ab) / 2.0).sqrt(), ((1.0 - cos_ab) / 6.0).sqrt(), ((1.0 + 2.0 * cos_ab) / 3.0).sqrt());
    let [u, v] = [tz - 2.0 * 2f64.sqrt() * ty, tz + 2f64.sqrt() * ty].map(|x| x * a / 3f64.sqrt());
    let rise =
        (1.0 + 2.0 * cos_bc * cos_ac * cos_ab - cos_bc * cos_bc - cos_ac * cos_ac - cos_ab * cos_ab).sqrt() / sin_ab;
    let (x, y, z) = (a / 2.0, b / 2.0, c / 2.0);
    let (leaning_b, leaning_c) = ([b * cos_ab, b * sin_ab, 0.0], [c * cos_ac, 0.0, c * sin_ac]);
    let lattices = [
        (1, [[a, 0.0, 0.0], [0.0, a, 0.0], [0.0, 0.0, a]]),
        (2, [[-x, 0.0, x], [0.0, x, x], [-x, x, 0.0]]),
        (3, [[x, x, x], [-x, x, x], [-x, -x, x]]),
        (-3, [[-x, x, x], [x, -x, x], [x, x, -x]]),
        (4, [[a, 0.0, 0.0], [-x, x * 3f64.sqrt(), 0.0], [0.0, 0.0, c]]),
        (5, [[a * tx, -a * ty, a * tz], [0.0, 2.0 * a * ty, a * tz], [-a * tx, -a * ty, a * tz]]),
        (-5, [[u, v, v], [v, u, v], [v, v, u]]),
        (6, [[a, 0.0, 0.0], [0.0, a, 0.0], [0.0, 0.0, c]]),
        (7, [[x, -x, z], [x, x, z], [-x, -x, z]]),
        (8, [[a, 0.0, 0.0], [0.0, b, 0.0], [0.0, 0.0, c]]),
        (9, [[x, y, 0.0], [-x, y, 0.0], [0.0, 0.0, c]]),
        (-9, [[x, -y, 0.0], [x, y, 0.0], [0.0, 0.0, c]]),
        (91, [[a, 0.0, 0.0], [0.0, y, -z], [0.0, y, z]]),
        (10, [[x, 0.0, z], [x, y, 0.0], [0.0, y, z]]),
        (11, [[x, y, z], [-x, y, z], [-x, -y, z]]),
        (12, [[a, 0.0, 0.0], leaning_b, [0.0, 0.0, c]]),
        (-12, [[a, 0.0, 0.0], [0.0, b, 0.0], leaning_c]),
        (13, [[x, 0.0, -z], leaning_b, [x, 0.0, z]]),
        (-13, [[x, y, 0.0], [-x, y, 0.0], leaning_c]),
        (14, [[a, 0.0, 0.0], leaning_b, [c * cos_ac, c * (cos_bc - cos_ac * cos_ab) / sin_ab, c * rise]]),
    ];
    for (ibrav, vectors) in lattices {
        let (alat, fourth) = (a / BOHR, if ibrav == 14 { cos_bc } else { cos_ab });
        for system in [
            format!("ibrav={ibrav}, A={a}, B={b}, C={c}, cosAB={cos_ab}, cosAC={cos_ac}, cosBC={cos_bc}"),
            format!(
                "celldm(1) = {alat} celldm(2)=1.2, celldm(3)=1.4\ncelldm(4)={fourth},celldm(5)={cos_ac},celldm(6)={cos_ab}\nibrav=\n{ibrav}"
            ),
            format!("ibrav={ibrav}, celldm = {alat}, 1.2, 1.4,\n {fourth}, {cos_ac}, {cos_ab}, nat=1"),
        ] {
            let crystal = input(&system, "alat\nC 0.1 0.2 0.3").expect(&system);
            let basis = Matrix3::from(crystal.lattice());
            assert!((basis - Matrix3::from(vectors)).amax() < 1e-9, "{system}");
            assert!((basis * Vector3::from(crystal.frac()[0]) - Vector3::new(0.5, 1.0, 1.5)).amax() < 1e-9, "{system}");
        }
    }
    for (system, message) in [
        ("ibrav=4, A=3", "needs celldm(3) or C"),
        ("ibrav=15, A=3", "no lattice with ibrav = 15"),
        ("ibrav=5, A=3, cosAB=60", "give cosines, not degrees"),
        ("ibrav=1, A=3, celldm(1)=6", "not both"),
    ] {
        assert!(input(system, "crystal\nC 0 0 0").unwrap_err().contains(message), "{system}");
    }
}

#[test]
fn crystal_sg_gives_each_space_group_in_each_setting() {
    let general = "crystal_sg\nC 0.071 0.183 0.359\nN 0.413 0.052 0.191\nO 0.297 0.381 0.023";
    for number in 1..=230 {
        let settings: &[&str] = match number {
            3..=15 => &["", "uniqueb=.true."],
            146..=167 => &["", "rhombohedral=.false."],
            _ => &[["origin_choice=1", "origin_choice=2"][number as usize % 2]],
        };
        for setting in settings {
            let system =
                format!("space_group={number}, {setting} A=83, B=85, C=89, cosAB=0.15, cosAC=-0.25, cosBC=0.1");
            let crystal = input(&system, general).expect(&system);
            let info = xtalmatch::info(&crystal, Some(1e-4)).unwrap();
            assert_eq!((info.space_group.number, info.primitive_atoms), (number, crystal.frac().len()), "{system}");
        }
    }
}

#[test]
fn wyckoff_positions_take_their_free_coordinates() {
    let rutile = "space_group=136, A=4.594, C=2.959, nat=2";
    let plain = input(rutile, "crystal_sg\nTi 0 0 0\nO 0.305 0.305 0").unwrap();
    assert_eq!(plain.species().concat(), "TiTiOOOO");
    let named = input(rutile, "crystal_sg\nTi 2a 0 0 0\nO 4f 0.305").unwrap();
    assert_same(&named, &plain, "rutile");
    assert_eq!(xtalmatch::write(&[named], xtalmatch::Format::Poscar).matches("F F F").count(), 2);
    for (origin, position) in [(1, "0 0 0"), (2, "1/8 1/8 1/8")] {
        let system = format!("space_group=227, A=5.43, origin_choice={origin}");
        let [named, plain] = ["8a", position].map(|site| input(&system, &format!("crystal_sg\nSi {site}")).unwrap());
        assert_eq!(named.frac().len(), 2);
        assert_same(&named, &plain, &system);
    }
    for (card, message) in [
        ("crystal_sg\nTi 2a\nO 4f", "line 6: the position `4f` needs a number for its x"),
        ("crystal_sg\nTi 4a\nO 4f 0.3", "has no Wyckoff position `4a`"),
        ("crystal\nTi 0 0 0\nO 0.3 0.3 0", "should be crystal_sg"),
    ] {
        assert!(input(rutile, card).unwrap_err().contains(message), "{card}");
    }
    let hexagonal = input("space_group=166, rhombohedral=.false., A=4.55, C=11.86", "crystal_sg\nBi 0 0 0.234");
    assert!(hexagonal.unwrap_err().contains("takes no C"));
}
