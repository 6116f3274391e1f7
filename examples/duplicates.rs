//! Prints the name of one structure of each kind in a file or a folder.
//!
//! `cargo run --release --example duplicates -- assets/generated.extxyz`

use xtalmatch::{DistanceOptions, ReadOptions};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("give a file or a folder of structures")?;
    let structures = xtalmatch::read_all(path, &ReadOptions::default()).into_iter().collect::<Result<Vec<_>, _>>()?;
    let mut options = DistanceOptions::default();
    options.unique = true;
    let result = xtalmatch::distance(&structures, &options)?;
    result.unique.iter().flatten().for_each(|&index| println!("{}", result.structures[index]));
    Ok(())
}
