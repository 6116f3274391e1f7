//! The lattice of each `ibrav`, as the input documentation of pw.x defines it.

use crate::math::{Mat3, Vec3};

/// The lengths and angles of the conventional cell. Each that a file does not give is 0, as in pw.x.
#[derive(Clone, Copy)]
pub struct Parameters {
    /// a, b and c, in Å.
    pub lengths: [f64; 3],
    pub cos_bc: f64,
    pub cos_ac: f64,
    pub cos_ab: f64,
}

/// A lattice: its conventional cell, and the primitive vectors in fractions of that.
pub struct Bravais {
    pub conventional: Mat3,
    pub centring: Mat3,
}

fn vectors(rows: [[f64; 3]; 3]) -> Mat3 {
    rows.into()
}

/// The primitive vectors in halves of the conventional ones.
fn centring(ibrav: i32) -> Option<Mat3> {
    let halves = match ibrav {
        1 | 4 | 5 | -5 | 6 | 8 | 12 | -12 | 14 => [[2, 0, 0], [0, 2, 0], [0, 0, 2]],
        2 => [[-1, 0, 1], [0, 1, 1], [-1, 1, 0]],
        3 | 11 => [[1, 1, 1], [-1, 1, 1], [-1, -1, 1]],
        -3 => [[-1, 1, 1], [1, -1, 1], [1, 1, -1]],
        7 => [[1, -1, 1], [1, 1, 1], [-1, -1, 1]],
        9 | -13 => [[1, 1, 0], [-1, 1, 0], [0, 0, 2]],
        -9 => [[1, -1, 0], [1, 1, 0], [0, 0, 2]],
        91 => [[2, 0, 0], [0, 1, -1], [0, 1, 1]],
        10 => [[1, 0, 1], [1, 1, 0], [0, 1, 1]],
        13 => [[1, 0, -1], [0, 2, 0], [1, 0, 1]],
        _ => return None,
    };
    Some(vectors(halves.map(|vector| vector.map(|half: i8| f64::from(half) / 2.0))))
}

/// The rhombohedron of unit vectors with this cosine between them, about z or, if `is_about_111`, about [111].
fn rhombohedron(cos: f64, is_about_111: bool) -> Mat3 {
    let [x, y, z] = [(1.0 - cos) / 2.0, (1.0 - cos) / 6.0, (1.0 + 2.0 * cos) / 3.0].map(f64::sqrt);
    if !is_about_111 {
        return vectors([[x, -y, z], [0.0, 2.0 * y, z], [-x, -y, z]]);
    }
    let (own, other) = (z - 2.0 * 2f64.sqrt() * y, z + 2f64.sqrt() * y);
    Mat3::from_fn(|row, column| if row == column { own } else { other }) / 3f64.sqrt()
}

/// Unit vectors with these cosines between them: a along x, and b in the xy plane.
fn axes(cos_bc: f64, cos_ac: f64, cos_ab: f64) -> Mat3 {
    let sin_ab = (1.0 - cos_ab * cos_ab).sqrt();
    let lean = (cos_bc - cos_ac * cos_ab) / sin_ab;
    vectors([[1.0, 0.0, 0.0], [cos_ab, sin_ab, 0.0], [cos_ac, lean, (1.0 - cos_ac * cos_ac - lean * lean).sqrt()]])
}

impl Bravais {
    /// The error says what is lacking.
    pub fn new(ibrav: i32, parameters: Parameters) -> Result<Self, String> {
        let Parameters { lengths: [a, b, c], cos_bc, cos_ac, cos_ab } = parameters;
        let centring = centring(ibrav).ok_or_else(|| format!("pw.x has no lattice with ibrav = {ibrav}"))?;
        let (lengths, axes) = match ibrav {
            1..=3 | -3 => ([a, a, a], Mat3::identity()),
            4 => ([a, a, c], axes(0.0, 0.0, -0.5)),
            5 | -5 => ([a, a, a], rhombohedron(cos_ab, ibrav < 0)),
            6 | 7 => ([a, a, c], Mat3::identity()),
            12 | 13 => ([a, b, c], axes(0.0, 0.0, cos_ab)),
            -12 | -13 => ([a, b, c], axes(0.0, cos_ac, 0.0)),
            14 => ([a, b, c], axes(cos_bc, cos_ac, cos_ab)),
            _ => ([a, b, c], Mat3::identity()),
        };
        if let Some(axis) = lengths.iter().position(|&length| length <= 0.0) {
            return Err(format!("ibrav = {ibrav} needs celldm({}) or {}, above 0", axis + 1, ["A", "B", "C"][axis]));
        } else if ibrav.abs() == 5 && c > 0.0 && cos_ab == 0.0 {
            // pw.x would pass over C, and make a cube.
            return Err("a rhombohedral cell takes no C, even with positions on hexagonal axes\n  give its edge as A, and cosAB".into());
        } else if !axes.iter().all(|x| x.is_finite()) {
            return Err("the cosines of the cell's angles enclose no volume\n  give cosines, not degrees".into());
        }
        Ok(Self { conventional: axes * Mat3::from_diagonal(&Vec3::from(lengths)), centring })
    }

    pub fn primitive(&self) -> Mat3 {
        self.conventional * self.centring
    }
}
