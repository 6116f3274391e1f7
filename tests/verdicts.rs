//! Which structures are the same and which are new: defects, magnetic orders, doubts, rows and folders.

mod common;

use std::fs;
use std::path::Path;

use common::*;
use itertools::{Itertools, iproduct};
use nalgebra::Vector3;
use serde_json::{Value, json};
use tempfile::tempdir;
use xtalmatch::{Crystal, DistanceOptions, Distances, Format};

fn measure(crystals: &[Crystal], set: impl FnOnce(&mut DistanceOptions)) -> Distances {
    let mut options = DistanceOptions::default();
    set(&mut options);
    xtalmatch::distance(crystals, &options).unwrap()
}

/// Rocksalt NiO of 64 atoms, whose atom at each of these grid points is replaced or, with "", removed.
fn nickel_oxide(changes: &[([i32; 3], &str)]) -> Crystal {
    let element = |point: [i32; 3]| {
        let own = ["Ni", "O"][point.iter().sum::<i32>() as usize % 2];
        changes.iter().find(|(changed, _)| *changed == point).map_or(own, |(_, element)| element)
    };
    let points = iproduct!(0..4, 0..4, 0..4).map(<[i32; 3]>::from).filter(|&point| !element(point).is_empty());
    let (species, frac): (Vec<_>, Vec<_>) =
        points.map(|point| (element(point), point.map(|x| f64::from(x) / 4.0))).unzip();
    Crystal::new([[8.4, 0.0, 0.0], [0.0, 8.4, 0.0], [0.0, 0.0, 8.4]], &species, &frac).unwrap()
}

fn with_atom(host: &Crystal, element: &str, frac: [f64; 3]) -> Crystal {
    Crystal::new(host.lattice(), &[host.species(), vec![element]].concat(), &[host.frac(), vec![frac]].concat())
        .unwrap()
}

fn slab() -> Crystal {
    let place = |(x, y, z): (i32, i32, i32)| [x, y].map(|x| (f64::from(x) + f64::from(z) / 2.0) / 3.0);
    let frac = iproduct!(0..3, 0..3, 0..3).map(|point| [place(point)[0], place(point)[1], 0.1 * f64::from(point.2)]);
    Crystal::new([[8.4, 0.0, 0.0], [0.0, 8.4, 0.0], [0.0, 0.0, 20.0]], &["Pt"; 27], &frac.collect_vec()).unwrap()
}

#[test]
fn structures_that_differ_in_one_place_are_distinct_and_their_noisy_copies_are_not() {
    let pairs = |element| {
        [[1, 1, 0], [2, 0, 0], [2, 1, 1]].map(|other| nickel_oxide(&[([0, 0, 0], element), (other, element)]))
    };
    let interstitials =
        [[0.125; 3], [0.125, 0.125, 0.0], [0.125, 0.0, 0.0]].map(|site| with_atom(&nickel_oxide(&[]), "H", site));
    let adsorbed = [[0.0, 0.0], [0.5, 0.0], [0.5, 0.5]].map(|[x, y]| with_atom(&slab(), "O", [x / 3.0, y / 3.0, 0.28]));
    for (seed, distinct) in [pairs("Mg"), pairs(""), interstitials, adsorbed].into_iter().enumerate() {
        let copies = distinct.iter().map(|one| disguised(one, [1, 1, 1], 0.04, &mut rng(seed as u64)));
        let all = distinct.iter().cloned().chain(copies).collect_vec();
        assert_eq!(measure(&all, |options| options.unique = true).groups, [[0, 3], [1, 4], [2, 5]], "set {seed}");
        let known = measure(&all, |options| options.references = 3);
        assert_eq!(known.nearest.unwrap(), [Some(3), Some(4), Some(5)], "set {seed}");
        assert!(known.pairs.iter().all(|pair| pair.rmsd < pair.max_move && pair.max_move < Some(0.15)));
        let by_travel = measure(&all, |options| (options.unique, options.max_move) = (true, Some(f64::INFINITY)));
        assert!(by_travel.unique.unwrap().len() < 3, "set {seed}");
        assert!(measure(&all, |options| options.within = Some(0.1)).warnings.concat().contains("--max-move"));
    }
}

#[test]
fn a_row_of_small_steps_is_found_where_the_shortest_map_has_one_jump() {
    // The vacancy moves on by two sites. One atom jumps 4.2 Å, or two step aside by 2.97 Å each.
    let marks = [([1, 0, 0], "F"), ([0, 2, 1], "S"), ([2, 1, 2], "N"), ([3, 3, 1], "Cl")];
    let ends = [[0, 0, 0], [2, 0, 0]].map(|site| nickel_oxide(&[&marks[..], &[(site, "")]].concat()));
    for set in [ends.to_vec(), [&ends[..], &[asset("Fe_bcc")]].concat()] {
        let max_move = |limit| {
            let pairs = measure(&set, |options| (options.within, options.max_move) = (Some(0.11), limit)).pairs;
            pairs.first().and_then(|pair| pair.max_move)
        };
        assert_near(max_move(None).unwrap(), 4.2 * 62.0 / 63.0, 0.01);
        assert_near(max_move(Some(3.2)).unwrap(), 2.97, 0.1);
        assert_eq!(max_move(Some(2.0)), None);
    }
}

/// NiO as an extxyz frame, with each Ni's moment given by its grid point.
fn magnet(moment: impl Fn([i32; 3]) -> Vector3<f64>) -> String {
    let line = |point: [i32; 3]| {
        let is_nickel = point.iter().sum::<i32>() % 2 == 0;
        let moment = if is_nickel { 1.7 * moment(point) } else { Vector3::z() * 0.01 * f64::from(point[0] - 2) };
        format!(
            "{} {} {}\n",
            if is_nickel { "Ni" } else { "O" },
            point.map(|x| 2.1 * f64::from(x)).iter().join(" "),
            moment.iter().join(" ")
        )
    };
    let atoms: String = iproduct!(0..4, 0..4, 0..4).map(<[i32; 3]>::from).map(line).collect();
    format!("64\nLattice=\"8.4 0 0 0 8.4 0 0 0 8.4\" Properties=species:S:1:pos:R:3:magmoms:R:3\n{atoms}")
}

fn result(words: &str, folder: &Path) -> Value {
    let output = run(&format!("distance {words} --json"), folder);
    serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{}", text(&output.stderr)))
}

fn warns(result: &Value, words: &str) -> bool {
    result["warnings"].to_string().contains(words)
}

const TYPE_II: &str = "data_NiO\n_cell_length_a 8.4\n_cell_length_b 8.4\n_cell_length_c 8.4\n\
    loop_\n_space_group_symop_magn_operation.xyz\nx,y,z,+1\n-x,-y,-z,+1\n-y,-x,-z,+1\ny,x,z,+1\n\
    loop_\n_space_group_symop_magn_centering.xyz\nCENTRINGS\
    loop_\n_atom_site_label\n_atom_site_fract_x\n_atom_site_fract_y\n_atom_site_fract_z\nNi1 0 0 0\nO1 0.25 0 0\n\
    loop_\n_atom_site_moment.label\n_atom_site_moment.crystalaxis_x\n_atom_site_moment.crystalaxis_y\n\
    _atom_site_moment.crystalaxis_z\nNi1 1.2(1) -1.2 0\n";

#[test]
fn magnetic_orders_differ_up_to_a_flip_or_a_turn_of_all_moments() {
    let (folder, sign) = (tempdir().unwrap(), |count: i32| f64::from(1 - 2 * (count % 2)));
    let (x, y, z) = (Vector3::x(), Vector3::y(), Vector3::z());
    let frames = [
        magnet(|_| z),
        magnet(|[_, _, k]| z * sign(k)),
        magnet(|[i, j, k]| z * sign((i + j + k) / 2)),
        magnet(|[_, _, k]| [x, y, -x, -y][k as usize]),
        magnet(|_| -z),
        magnet(|[i, _, _]| -x * sign(i)),
        magnet(|[_, j, _]| [z, x, -z, -x][j as usize]),
        magnet(|[_, _, k]| [x, -x, y, -y][k as usize]),
    ];
    fs::write(folder.path().join("orders.xyz"), frames.concat()).unwrap();
    let even = iproduct!(0..4, 0..4, 0..4).filter(|(i, j, k)| (i + j + k) % 2 == 0);
    let centrings: String =
        even.map(|(i, j, k)| format!("x+{i}/4,y+{j}/4,z+{k}/4,{:+}\n", sign((i + j + k) / 2))).collect();
    fs::write(folder.path().join("NiO.mcif"), TYPE_II.replace("CENTRINGS", &centrings)).unwrap();

    let plain = result("orders.xyz NiO.mcif --unique", folder.path());
    assert!(plain["unique"] == json!([0]) && warns(&plain, "--magnetic tells them apart"));
    for flags in ["", "--anonymous"] {
        let told = result(&format!("orders.xyz NiO.mcif --unique --magnetic {flags}"), folder.path());
        assert_eq!(told["groups"], json!([[0, 4], [1, 5], [2, 8], [3, 6]]));
        assert_eq!(told["details"][2]["space_group"]["number"], 225);
    }
    assert!(warns(&result("orders.xyz@1 --against orders.xyz@2", folder.path()), "--magnetic"));
    assert!(!warns(&result("orders.xyz@1 --against orders.xyz@5", folder.path()), "--magnetic"));
    let pair = result("orders.xyz@2 NiO.mcif --magnetic", folder.path());
    assert_eq!(pair["mechanism"]["species"].as_array().unwrap().iter().counts().len(), 2);
}

fn random_set(count: usize, seed: u64) -> Vec<Crystal> {
    let mut rng = rng(seed);
    (0..count).map(|_| random_crystal(&["Mg", "Mg", "O", "O"], &mut rng)).collect()
}

fn scaled(crystal: &Crystal, factor: f64) -> Crystal {
    Crystal::new(crystal.lattice().map(|row| row.map(|x| x * factor)), &crystal.species(), &crystal.frac()).unwrap()
}

#[test]
fn a_flag_that_would_make_novel_inputs_known_is_named() {
    let known = random_set(12, 1);
    let warnings =
        |inputs: Vec<Crystal>| measure(&[inputs, known.clone()].concat(), |options| options.references = 12).warnings;
    for (factor, flag) in [(1.03, "--ignore-volume"), (-1.0, "--mirror")] {
        let said = warnings(known.iter().map(|one| scaled(one, factor)).collect());
        assert!(said.len() == 1 && said[0].starts_with("12 of 12 novel") && said[0].contains(flag), "{said:?}");
    }
    assert_eq!(warnings([random_set(9, 2), vec![scaled(&known[0], 1.03)]].concat()), [""; 0]);
}

#[test]
fn the_nearest_reference_is_that_of_the_full_table_however_far() {
    let references = random_set(5, 3);
    let copies = [0.02, 0.2, 0.4].map(|noise| disguised(&references[2], [1, 1, 1], noise, &mut rng(4)));
    let all = [&copies[..], &random_set(2, 5), &[asset("Fe_bcc")], &references].concat();
    let (table, found) =
        (measure(&all, |_| {}).pairs, measure(&all, |options| (options.references, options.nearest) = (5, true)));
    for input in 0..5 {
        let own = table.iter().filter(|pair| pair.a == input && pair.b >= 6);
        let wanted = own.min_by(|a, b| a.travel.partial_cmp(&b.travel).unwrap()).unwrap();
        assert_eq!(found.nearest.as_ref().unwrap()[input], Some(wanted.b));
        assert_near(found.pairs[input].travel.unwrap(), wanted.travel.unwrap(), 0.01);
    }
    assert_eq!(
        (found.novel.unwrap(), found.nearest.unwrap()[5], found.groups),
        (vec![1, 2, 3, 4, 5], None, vec![vec![0, 8]])
    );
}

#[test]
fn of_many_far_references_the_most_similar_is_tried_and_the_doubt_is_told() {
    let all = [
        vec![asset("Fe_bcc"), scaled(&asset("Fe_fcc"), 1.02)],
        (0..40).map(|k| scaled(&asset("Fe_bcc"), 1.6 - 0.01 * f64::from(k))).collect(),
    ]
    .concat();
    let found = measure(&all, |options| (options.references, options.nearest) = (41, true));
    assert!(found.nearest == Some(vec![Some(1)]) && found.warnings[0].contains("a nearer one may exist"));
}

#[test]
fn rows_are_compared_with_their_own_partners_also_past_one_that_cannot_be_read() {
    let (folder, before) = (tempdir().unwrap(), random_set(5, 6));
    let mut after = before.iter().map(|one| disguised(one, [1, 1, 1], 0.03, &mut rng(7))).collect_vec();
    (after[2], after[3]) = (before[0].clone(), asset("Fe_bcc"));
    let mut frames = after.chunks(1).map(|one| xtalmatch::write(one, Format::Extxyz)).collect_vec();
    frames[1] = frames[1].replace("Mg", "Qq");
    fs::write(folder.path().join("after"), frames.concat()).unwrap();
    fs::write(folder.path().join("before"), xtalmatch::write(&before, Format::Extxyz)).unwrap();
    let found = result("before after --paired", folder.path());
    let pairs = found["pairs"].as_array().unwrap();
    assert_eq!((pairs.len(), &found["novel"], &found["paired"]["match_rate"]), (4, &json!([1, 2]), &json!(0.4)));
    assert!(pairs[1]["travel"].as_f64().unwrap() > 0.1 && pairs[2]["comparable"] == false);
    let mean = (pairs[0]["rmsd"].as_f64().unwrap() + pairs[3]["rmsd"].as_f64().unwrap()) / 2.0;
    assert_near(found["paired"]["mean_rmsd"].as_f64().unwrap(), mean, 1e-12);
    assert!(text(&run("distance before --against after --paired", folder.path()).stdout).contains("Match rate 40.00%"));
    assert!(text(&run("distance before after@0 --paired", folder.path()).stderr).contains("have 5 and 1 structures"));
}

#[test]
fn references_of_no_input_s_formula_are_not_reduced() {
    let found = result("@Fe_bcc --against @Fe_fcc --against @ZnO_wurtzite", Path::new("."));
    assert_eq!(
        [0, 1, 2].map(|index| found["details"][index]["space_group"]["number"].as_u64().unwrap()),
        [229, 225, 0]
    );
}

#[test]
fn a_folder_gives_one_structure_of_each_run_and_counts_the_rest() {
    let folder = tempdir().unwrap();
    let [bcc, fcc] = ["Fe_bcc", "Fe_fcc"].map(|name| fs::read_to_string(path(name)).unwrap());
    let files = [
        ("POSCAR", &bcc[..]),
        ("CONTCAR", &fcc),
        ("a/run1/CONTCAR", &fcc),
        ("a/run1/POSCAR", &bcc),
        ("a/run1/INCAR", "ISIF = 3"),
        ("died/CONTCAR", ""),
        ("died/POSCAR", &bcc),
        ("more/notes.txt", "to do"),
        ("more/x.vasp", &bcc),
        ("twice/CONTCAR.relax9", &bcc),
        ("twice/CONTCAR.relax10", &fcc),
    ];
    for (name, content) in files {
        let file = folder.path().join("set").join(name);
        fs::create_dir_all(file.parent().unwrap()).and_then(|()| fs::write(file, content)).unwrap();
    }
    #[cfg(unix)]
    std::os::unix::fs::symlink("../..", folder.path().join("set/a/loop")).unwrap();
    let flat = result("set --unique --no-subfolders -o set/out", folder.path());
    let found = result("set --unique", folder.path());
    let read = ["CONTCAR", "POSCAR", "a/run1/CONTCAR", "died/POSCAR", "more/x.vasp", "twice/CONTCAR.relax10"];
    assert_eq!(
        found["structures"].to_string().replace("\\\\", "/"),
        json!(read.map(|name| format!("set/{name}"))).to_string()
    );
    assert_eq!(found["passed_over"], 6 + u64::from(cfg!(unix)));
    assert!(
        warns(&found, "passed over")
            && warns(&found, "stands in for")
            && flat["structures"].as_array().unwrap().len() == 2
    );
}

#[test]
fn a_checkpoint_that_names_no_limit_on_moves_goes_on_without_one_and_without_subfolders() {
    let folder = tempdir().unwrap();
    fs::create_dir_all(folder.path().join("set/run")).unwrap();
    for (name, other) in [("a", [1, 1, 0]), ("b", [2, 1, 1]), ("c", [1, 0, 1]), ("run/CONTCAR", [2, 0, 0])] {
        let doped = nickel_oxide(&[([0, 0, 0], "Mg"), (other, "Mg")]);
        fs::write(folder.path().join("set").join(name), xtalmatch::write(&[doped], Format::Poscar)).unwrap();
    }
    assert_eq!(result("set --unique --no-subfolders -o out", folder.path())["unique"], json!([0, 1]));
    let file = folder.path().join("out/checkpoint.json");
    let mut checkpoint: Value = serde_json::from_slice(&fs::read(&file).unwrap()).unwrap();
    let is_new = |key: &str| ["move", "magnetic", "paired", "nearest", "moments"].iter().any(|end| key.ends_with(end));
    checkpoint["job"].as_object_mut().unwrap().retain(|key, _| !is_new(key));
    checkpoint["rows"] = json!([]);
    fs::write(&file, checkpoint.to_string()).unwrap();
    let refused = run("distance set --unique --magnetic -o out --resume --force", folder.path());
    assert!(text(&refused.stderr).contains("made without --magnetic"));
    for _ in 0..2 {
        let resumed = result("set --unique -o out --resume --force", folder.path());
        assert!(
            resumed["groups"] == json!([[0, 1, 2]])
                && warns(&resumed, "no --max-move")
                && warns(&resumed, "--no-subfolders")
        );
    }
}
