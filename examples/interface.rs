//! Fits zirconia (111) on nickel (111), and prints the best slab as a POSCAR.
//!
//! `cargo run --release --example interface`

use xtalmatch::{Format, InterfaceOptions, ReadOptions, SlabOptions};

fn main() -> Result<(), xtalmatch::Error> {
    let read = |name: &str| {
        xtalmatch::read(format!("{}/assets/{name}.vasp", env!("CARGO_MANIFEST_DIR")), &ReadOptions::default())
    };
    let mut options = InterfaceOptions::default();
    (options.substrate_plane, options.film_plane) = ("111".into(), "111".into());
    let result = xtalmatch::interface(&read("Ni_fcc")?, &read("ZrO2_cubic")?, &options)?;

    let mut slab = SlabOptions::default();
    slab.thickness = vec![6.0];
    print!("{}", xtalmatch::write(&[result.slab(&result.matches[0], &slab)?], Format::Poscar));
    Ok(())
}
