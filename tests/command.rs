//! The command as a user meets it: errors, exit statuses, the output folder, and interrupted runs.

mod common;

use std::fs;
use std::process::{Child, Stdio};

use common::*;
use serde_json::Value;
use tempfile::tempdir;

const IRON: &str = "transform @Fe_fcc @Fe_bcc --backend cpu";
const NICKEL: &str = "interface @Ni_fcc @ZrO2_cubic --backend cpu --substrate-plane 111 --film-plane";

fn json(bytes: &[u8]) -> Value {
    serde_json::from_slice(bytes).unwrap()
}

#[test]
fn the_readmes_command_prints_irons_mechanism_with_no_bar_off_a_terminal() {
    let output = run("transform @Fe_fcc @Fe_bcc", tempdir().unwrap().path());
    let first = text(&output.stdout).lines().find(|line| line.starts_with(" 1 ")).unwrap();
    assert!(first.contains(" 6    0.8726 ") && first.ends_with("P2₁/m"), "{first}");
    assert!(text(&output.stderr).starts_with("done in") && output.status.success());
}

#[test]
fn verbose_tells_each_stage_on_standard_error_and_changes_no_output() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("r.json"), run(&format!("{IRON} --max-cell 1 --json"), folder.path()).stdout).unwrap();
    for (job, stages) in [
        (IRON, "reading,symmetry,back end,starts,recovery,exploring,finishing,shuffles,paths"),
        (&format!("{NICKEL} 111"), "reading,surfaces,cells,seating"),
        (&format!("{NICKEL} 111 --model paper --starts 9"), "surfaces,starts,matches"),
        ("distance @Fe_fcc @Fe_bcc @Ni_fcc --within 0.2", "reading,structures,pairs"),
        ("info @Fe_fcc", "reading,symmetry"),
        ("report r.json -o -", "report"),
        ("devices", "devices"),
    ] {
        let (quiet, verbose) = (run(job, folder.path()), run(&format!("{job} -v"), folder.path()));
        assert!(verbose.status.success() && verbose.stdout == quiet.stdout, "{job}");
        for stage in stages.split(',') {
            let tells = |line: &str| line.starts_with(&format!("{stage}: ")) && line.contains(" s; ");
            assert!(
                text(&verbose.stderr).lines().any(tells) && !text(&quiet.stderr).lines().any(tells),
                "{job}: {stage}"
            );
        }
    }
    // The iron is one formula and the nickel another, so one pair of the three is near enough to compare.
    let set = run("distance @Fe_fcc @Fe_fcc @Ni_fcc --within 0.2 -vv", folder.path());
    assert!(
        text(&set.stderr).contains("1 of 3 compared")
            && text(&set.stderr).contains("  structures 0 and 1, near periods: ")
    );
}

#[test]
fn threads_and_instruction_sets_change_no_byte() {
    let folder = tempdir().unwrap();
    for job in [
        "transform @Ti_hcp @Ti_bcc --backend cpu --starts 200",
        &format!("{NICKEL} 111"),
        &format!("{NICKEL} 111 --model paper"),
        "distance @Ti_hcp @Fe_bcc @Ni_fcc --anonymous",
    ] {
        let with = |threads: usize, simd: &str| {
            let output = command(&format!("{job} --json --threads {threads}"), folder.path())
                .env("XTALMATCH_SIMD", simd)
                .output()
                .unwrap();
            text(&output.stdout).lines().filter(|line| !line.contains("\"device\"")).collect::<String>()
        };
        let reference = with(1, "");
        assert!(
            reference.len() > 1000
                && [with(3, ""), with(2, "AVX2"), with(2, "portable")].iter().all(|other| *other == reference),
            "{job}"
        );
    }
}

#[test]
fn mistakes_get_a_clear_message_and_the_right_status() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("bad.vasp"), "title\n1.0\n1 0 zero\n").unwrap();
    fs::write(folder.path().join("cut.json"), "{\n\"kind\": \"transform\"}").unwrap();
    let cases = [
        ("transform missing.vasp @Fe_bcc", 2, "missing.vasp: there is no such file"),
        ("info bad.vasp", 2, "bad.vasp, line 3: each part of a lattice vector should be a number, but is `zero`"),
        ("transform @Fe_fcc @ZrO2_cubic", 2, "the stoichiometries differ"),
        (&format!("{IRON} --atoms 0"), 2, "--atoms is 0, and must be between 1 and"),
        (&format!("{IRON} --mapped-atoms 100"), 2, "must be at least --atoms"),
        (&format!("{IRON} --all"), 2, "--all needs a limit"),
        (&format!("{IRON} --as-given"), 2, "it has 2 atoms, and the initial cell has 4"),
        (&format!("{IRON} --atoms 2 --exhaustive 0"), 1, "no periodic mechanism was found\n  raise --atoms"),
        (&format!("{IRON} -o bad.vasp/out"), 2, "the output folder cannot be written"),
        ("transform @C_graphite @C_diamond --max-cell 2", 1, "raise --max-cell from 2 to 4"),
        (&format!("{NICKEL} 0,0,0"), 2, "--film-plane 0,0,0: that is no plane"),
        (&format!("{NICKEL} 0001"), 2, "four indices mean hexagonal axes"),
        (&format!("{NICKEL} 111 --parallel 100:1-10"), 2, "[100] does not lie in the substrate's plane"),
        (&format!("{NICKEL} 111 --radius 2.5 --twist 3"), 2, "--twist needs --model bonds"),
        (&format!("{NICKEL} 111 --shift 1"), 2, "--shift takes two numbers"),
        (&format!("{NICKEL} 111 --layers 2 --fix-layers 3"), 2, "--fix-layers is 3"),
        (&format!("{NICKEL} 111 --max-area 40 --max-strain 0.01"), 1, "a near miss is 7 : 3 sites"),
        ("interface @Ni_fcc @Fe_bcc", 2, "--substrate-plane is missing"),
        (&format!("{NICKEL} 111 --bond Ni:Hf"), 2, "the film, ZrO2, has no Hf"),
        (&format!("{NICKEL} 111 --bond Ni:Zr --film-termination 1"), 2, "no atoms that --bond joins"),
        (
            &format!("{NICKEL} 111 --bond Ni:Zr --max-bonds 4 --max-strain 0.01"),
            1,
            "the nearest miss is 9 : 4 sites at 6.1",
        ),
        ("distance @Fe_bcc", 2, "two structures or more"),
        ("report cut.json", 2, "cut.json, line 2: it is not a whole result"),
    ];
    for (words, status, message) in cases {
        let output = run(words, folder.path());
        assert!(text(&output.stderr).contains(message), "{words}: {}", text(&output.stderr));
        assert_eq!((output.status.code(), output.stdout.len()), (Some(status), 0), "{words}");
    }
    let no_adapter =
        command("transform @Fe_fcc @Fe_bcc --backend gpu", folder.path()).env("WGPU_BACKEND", "gl").output().unwrap();
    assert!(text(&no_adapter.stderr).contains("no GPU adapter was found") && no_adapter.status.code() == Some(1));
}

#[test]
fn a_request_too_large_to_finish_says_what_it_covers() {
    let folder = tempdir().unwrap();
    let mut child =
        command(&format!("{IRON} --exhaustive 400 --starts 0"), folder.path()).stderr(Stdio::piped()).spawn().unwrap();
    let first = std::io::BufRead::lines(std::io::BufReader::new(child.stderr.take().unwrap())).next().unwrap().unwrap();
    assert!(child.try_wait().unwrap().is_none(), "the warning comes while there is still work to do");
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(first.contains("up to 400 atoms is too large to finish; it covers cells of up to"), "{first}");
}

#[test]
fn a_set_skips_an_unreadable_file_and_keeps_names_as_text() {
    let folder = tempdir().unwrap();
    fs::copy(path("Fe_bcc"), folder.path().join("=1+1")).unwrap();
    fs::write(folder.path().join("broken"), "?").unwrap();
    let output = run("distance =1+1 broken @Fe_bcc @Ti_bcc --csv", folder.path());
    assert!(
        text(&output.stderr).contains("skipped broken: it is of no known format") && output.status.code() == Some(2)
    );
    let rows: Vec<&str> = text(&output.stdout).lines().collect();
    assert!(
        rows.len() == 4
            && rows[1].starts_with("0,1,'=1+1,")
            && rows[1].contains(",0.000000,")
            && rows[2].contains(",,false,"),
        "{rows:?}"
    );
    let piped =
        command("info - --json", folder.path()).stdin(fs::File::open(path("ZrO2_cubic")).unwrap()).output().unwrap();
    assert_eq!(json(&piped.stdout)["composition"], serde_json::json!({ "O": 8, "Zr": 4 }));
}

#[test]
fn nothing_is_replaced_without_force_and_then_only_what_is_ours() {
    let folder = tempdir().unwrap();
    let (job, at) =
        (format!("{IRON} --max-cell 2 --starts 0 -o out"), |name: &str| folder.path().join("out").join(name));
    assert!(run(&job, folder.path()).status.success() && at("mechanism-03/08/POSCAR").exists());
    fs::write(at("mechanism-01/05/OUTCAR"), "mine").unwrap();
    let (before, refused) = (fs::read(at("result.json")).unwrap(), run(&format!("{job} --top 1"), folder.path()));
    assert!(text(&refused.stderr).contains("--force") && refused.status.code() == Some(2));
    assert_eq!(fs::read(at("result.json")).unwrap(), before);
    assert!(run(&format!("{job} --top 1 --images 2 --force"), folder.path()).status.success());
    assert!(at("mechanism-01/05/OUTCAR").exists() && at("mechanism-01/03/POSCAR").exists());
    assert!(!at("mechanism-01/05/POSCAR").exists() && !at("mechanism-01/04").exists() && !at("mechanism-09").exists());

    let page = fs::read(at("report.html")).unwrap();
    fs::write(at("report.html"), "edited").unwrap();
    assert_eq!(run("report out/result.json", folder.path()).status.code(), Some(2));
    assert!(run("report out/result.json --force", folder.path()).status.success());
    assert_eq!(fs::read(at("report.html")).unwrap(), page);
}

#[test]
#[cfg(target_os = "linux")]
fn a_closed_pipe_and_a_full_disk_are_no_panic() {
    let folder = tempdir().unwrap();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let closed = command(&format!("{IRON} --max-cell 1 -o closed"), folder.path())
        .stdout(writer.try_clone().unwrap())
        .stderr(writer)
        .status();
    assert!(closed.unwrap().success() && folder.path().join("closed/result.json").exists());
    let full = command(&format!("{IRON} --max-cell 1 -o full"), folder.path())
        .stdout(fs::File::create("/dev/full").unwrap())
        .output()
        .unwrap();
    assert!(text(&full.stderr).contains("standard output cannot be written") && full.status.code() == Some(1));
    assert!(folder.path().join("full/result.json").exists());
}

/// Starts a job, and returns once it has stored a checkpoint.
fn started(job: &str, folder: &std::path::Path) -> Child {
    let mut child = heeding_signals(command(job, folder)).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    while !folder.join("out/checkpoint.json").exists() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    child
}

#[test]
#[cfg(unix)]
fn an_interrupted_run_resumes_to_the_same_result() {
    let job = format!("{IRON} --atoms 500 --starts 3000 --max-cell 6 --json");
    let unbroken = run(&job, tempdir().unwrap().path()).stdout;
    for signal in ["-KILL", "-INT"] {
        let folder = tempdir().unwrap();
        let child = started(&format!("{job} --threads 1 -o out"), folder.path());
        std::process::Command::new("sh").args(["-c", &format!("kill {signal} {}", child.id())]).status().unwrap();
        let printed = child.wait_with_output().unwrap().stdout;
        if signal == "-INT" {
            let saved = json(&fs::read(folder.path().join("out/result.json")).unwrap());
            assert!(
                saved == json(&printed) && saved["partial"] == true && saved["search"]["starts"].as_u64() < Some(3000)
            );
        }
        for (other, cause) in [
            (format!("{job} --seed 1"), "it was made with --seed 0"),
            (job.replace("@Fe_fcc", "@Fe_bcc"), "the initial crystal is not"),
        ] {
            let refused = run(&format!("{other} -o out --resume"), folder.path());
            assert!(
                text(&refused.stderr).contains(cause) && refused.status.code() == Some(2),
                "{}",
                text(&refused.stderr)
            );
        }
        assert_eq!(run(&format!("{job} -o out --resume"), folder.path()).stdout, unbroken);
        assert_eq!(fs::read(folder.path().join("out/result.json")).unwrap(), unbroken);
    }
}

/// Frames with names, of which each third one is the one before it again.
fn named_frames(count: usize, seed: u64) -> String {
    let (mut rng, mut last) = (rng(seed), asset("Fe_bcc"));
    let frame = |k: usize| {
        last =
            if k % 3 == 2 { disguised(&last, [2, 1, 1], 0.02, &mut rng) } else { random_crystal(&["Si"; 4], &mut rng) };
        let keys = format!("material_id=\"m {k}\" tag=t{k} energy=-{k}.5 pbc");
        xtalmatch::write(std::slice::from_ref(&last), xtalmatch::Format::Extxyz).replace("pbc", &keys)
    };
    (0..count).map(frame).collect()
}

#[test]
fn a_set_says_what_is_distinct_and_novel_under_its_own_names() {
    let folder = tempdir().unwrap();
    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    fs::write(folder.path().join("mine.extxyz"), named_frames(9, 0)).unwrap();
    fs::write(folder.path().join("known.extxyz"), named_frames(2, 0).replace("\"m ", "\"known ")).unwrap();
    let printed = run("distance mine.extxyz @Fe_bcc --against known.extxyz --unique -o out", folder.path()).stdout;
    let summary = "10 structures against 2 references: 7 distinct, 7 novel, 5 both distinct and novel. A match must be within 0.1 Å";
    assert!(prose(&printed).starts_with(summary) && text(&printed).contains(": 11 pairs\n"), "{}", text(&printed));
    assert!(read("out/structures.csv").contains("\n2,m 2,mine.extxyz@2,Si,1,1,false,false,known 1,0.0"));
    assert_eq!(["unique", "novel"].map(|name| read(&format!("out/{name}.extxyz")).matches("Lattice").count()), [7, 5]);
    assert!(read("out/novel.extxyz").contains("material_id=\"m 3\" tag=t3 energy=-3.5 source=\"mine.extxyz@3\""));
    assert_eq!(
        json(&run("distance out/unique.extxyz --unique --id tag --json", folder.path()).stdout)["structures"][2],
        "t3"
    );
    assert!(text(&run("distance mine.extxyz --id tog", folder.path()).stderr).contains("which no structure has"));
}

#[test]
fn a_set_survives_two_signals_at_once_and_resumes() {
    let (folder, job) = (tempdir().unwrap(), "distance set.extxyz --effort 0.3 --json");
    fs::write(folder.path().join("set.extxyz"), named_frames(16, 1)).unwrap();
    let child = started(&format!("{job} --threads 1 -o out"), folder.path());
    let twice = format!("kill -TERM {0}; kill -INT {0}", child.id());
    std::process::Command::new("sh").args(["-c", &twice]).status().unwrap();
    let partial = json(&child.wait_with_output().unwrap().stdout);
    assert!(partial["partial"] == true && (1..120).contains(&partial["pairs"].as_array().unwrap().len()));
    assert!(text(&run(&format!("{job} --mirror -o out --resume"), folder.path()).stderr).contains("without --mirror"));
    assert_eq!(run(&format!("{job} -o out --resume"), folder.path()).stdout, run(job, folder.path()).stdout);
}

#[test]
fn a_run_that_was_stopped_before_its_first_checkpoint_resumes_from_the_beginning() {
    let (folder, job) = (tempdir().unwrap(), "distance @Fe_bcc @Fe_fcc @Ti_bcc --unique --json -o out");
    let whole = run(job, folder.path()).stdout;
    fs::remove_file(folder.path().join("out/checkpoint.json")).unwrap();
    assert!(text(&run(&format!("{job} --resume"), folder.path()).stderr).contains("already exists"));
    let partial = text(&whole).replace("\"partial\": false", "\"partial\": true");
    fs::write(folder.path().join("out/result.json"), partial).unwrap();
    assert!(text(&run(job, folder.path()).stderr).contains("--resume to go on"));
    assert_eq!(run(&format!("{job} --resume"), folder.path()).stdout, whole);
    assert_eq!(fs::read(folder.path().join("out/result.json")).unwrap(), whole);
}

#[test]
fn bench_times_each_device_and_says_whether_they_agree() {
    let only = if backends().len() == 1 { " --backend cpu" } else { "" };
    let result = json(&run(&format!("bench --cases ti --starts 24 --json{only}"), tempdir().unwrap().path()).stdout);
    let runs = result["runs"].as_array().unwrap();
    assert!(runs.len() >= backends().len() && runs[0]["backend"] == "cpu");
    assert!(runs.iter().all(|run| run["starts"] == 24 && run["starts_per_second"].as_f64() > Some(0.0)));
    assert!(runs[1..].iter().all(|run| run["agrees_with_cpu"] == true
        && run["ceiling"].is_f64()
        && run["whole_run_ceiling"].is_f64()
        && run["stages"][0]["workgroups_in_flight"].as_f64() > Some(1.0)
        && run["auto"] == false));
}

/// Each flag of a command's `--help`: its heading, and its row of a table.
fn flag_rows(command: &str) -> Vec<(String, String)> {
    let (help, mut rows, mut heading) =
        (run(&format!("{command} --help"), ".".as_ref()).stdout, Vec::<(String, String)>::new(), "");
    for line in text(&help).lines().skip_while(|line| !line.ends_with(':')).filter(|line| !line.trim().is_empty()) {
        let (words, indent) = (line.trim(), line.len() - line.trim_start().len());
        match rows.last_mut() {
            _ if indent == 0 => heading = words.trim_end_matches(':'),
            Some((_, row)) if indent > 6 => *row += &format!(" {}", words.replace('|', "\\|").replace('<', "&lt;")),
            _ => {
                let (flag, rest) = words.split_once("  ").unwrap_or((words, ""));
                rows.push((heading.into(), format!("| `{flag}` | {}", rest.trim()).trim_end().into()));
            }
        }
    }
    for (_, row) in rows.iter_mut().filter(|(_, row)| row.contains("Possible values")) {
        *row = row
            .replace(" Possible values: - ", ". ")
            .replace(" - ", ". ")
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ");
    }
    rows.retain(|(heading, row)| heading != "Arguments" && !row.contains("--help`"));
    rows
}

#[test]
fn the_reference_of_options_is_that_of_help() {
    let file = format!("{}/docs/options.md", env!("CARGO_MANIFEST_DIR"));
    let commands = ["transform", "interface", "distance", "info", "report", "devices", "bench"]
        .map(|name| (name, flag_rows(name)));
    let is_shared =
        |row: &(String, String)| commands[..3].iter().all(|(_, rows)| rows.iter().any(|other| other.1 == row.1));
    let table = |title: &str, rows: Vec<&(String, String)>| {
        let rows: String = rows.iter().map(|(_, row)| format!("{row} |\n")).collect();
        if rows.is_empty() { rows } else { format!("\n## {title}\n\n| flag | meaning |\n|---|---|\n{rows}") }
    };
    let mut wanted = String::from(
        "# Options\n\nThis page is made from each command's `--help`. [Barriers](barriers.md#options) has the flags of `barriers`.\n",
    );
    wanted += &table("Every job", commands[0].1.iter().filter(|row| is_shared(row)).collect());
    wanted.extend(commands.iter().map(|(name, rows)| table(name, rows.iter().filter(|row| !is_shared(row)).collect())));
    if std::env::var_os("XTALMATCH_UPDATE_DOCS").is_some() {
        fs::write(&file, &wanted).unwrap();
    }
    assert_eq!(fs::read_to_string(file).unwrap(), wanted, "XTALMATCH_UPDATE_DOCS=1 writes the page again");
}
