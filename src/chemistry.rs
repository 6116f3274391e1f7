//! The bonds, molecules and frameworks of one crystal. Nothing here knows of a second.
//!
//! **In:** a crystal, and the user's rules for bonds. **Out:** its bonds, its ions, and the units that the bonds make.
//!
//! Read `bonds.rs` first, and then `units.rs`.

mod bonds;
mod ions;
mod keep;
mod molecules;
mod rule;
mod table;
mod units;

pub use self::bonds::{Contact, Material, PeriodicBond, bonds, bonds_of, contacts};
pub use self::ions::{IonKind, charges, ion_kinds};
pub use self::keep::Keep;
pub use self::molecules::{covalent_bonds, hand, molecular_bonds, tetrahedral_hand};
pub use self::rule::BondRule;
pub use self::table::{can_be_anion, is_metal, is_spacer, radius, van_der_waals_radius};
pub use self::units::{Topology, Unit, units};
