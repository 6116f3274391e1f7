//! Lists the families of mechanisms between two crystals, and writes the best one's NEB images.
//!
//! `cargo run --release --example transform -- assets/Fe_fcc.vasp assets/Fe_bcc.vasp`

use xtalmatch::{Format, ReadOptions, TransformOptions};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut files = std::env::args().skip(1);
    let mut read = || -> Result<_, Box<dyn std::error::Error>> {
        Ok(xtalmatch::read(files.next().ok_or("give two structure files")?, &ReadOptions::default())?)
    };
    let result = xtalmatch::transform(&read()?, &read()?, &TransformOptions::default())?;
    for family in &result.families {
        println!("mechanism {}: {}", family.members[0], family.summary);
    }
    print!("{}", xtalmatch::write(&result.mechanisms[0].images(3), Format::Extxyz));
    Ok(())
}
