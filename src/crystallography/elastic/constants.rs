//! Elastic constants as users give them.

use std::array::from_fn;
use std::path::Path;

use nalgebra::Matrix6;

use super::symmetrised;
use crate::format::read_text;
use crate::math::Mat3;

const FORMS: &str = "write C11=243,C12=138,C44=122, or K=170,G=80, or name a file of the 6 × 6 matrix; all in GPa";
/// No constant is larger, in GPa. Diamond's are near 1,000, and 3,000 under pressure.
const STIFFEST: f64 = 20_000.0;
/// A constant that the symmetry fixes may be off by this share of the largest.
const ROUNDED: f64 = 0.02;
/// A constant of which less than this is left, once the known ones are taken out, follows from them.
const DEPENDENT: f64 = 1e-6;

/// A row and a column of the matrix, from 0.
type VoigtIndex = (usize, usize);

pub enum Constants {
    /// Some entries, on the crystal's standard axes.
    Named(Vec<(VoigtIndex, f64)>),
    /// All of them, in the file's frame.
    Matrix(Box<Matrix6<f64>>),
}

fn value(word: &str) -> Result<f64, String> {
    match word.replace('−', "-").parse::<f64>() {
        Ok(value) if value.abs() <= STIFFEST => Ok(value),
        Ok(_) => Err(format!("`{word}` is beyond the limit of {STIFFEST} GPa")),
        Err(_) => Err(format!("`{}` is no number\n  {FORMS}", word.chars().take(40).collect::<String>())),
    }
}

impl Constants {
    /// The constants that `text` gives, or that the file of that name does.
    pub fn parse(text: &str) -> Result<Self, String> {
        let path = Path::new(text);
        let text = if path.is_file() { read_text(path).map_err(|error| error.to_string())? } else { text.into() };
        let bare = text.lines().filter_map(|line| line.split('#').next()).collect::<Vec<_>>().join(" ");
        let spaced = bare.replace('=', " = ");
        let words: Vec<&str> =
            spaced.split(|c: char| c.is_whitespace() || ",;[]".contains(c)).filter(|word| !word.is_empty()).collect();
        if words.contains(&"=") {
            return Self::named(&words);
        }
        if words.len() == 1 {
            return Err(format!("there is no such file\n  {FORMS}"));
        }
        let values = words.iter().map(|word| value(word)).collect::<Result<Vec<_>, _>>()?;
        if values.len() != 36 {
            return Err(format!("the matrix needs 36 numbers, but has {}\n  {FORMS}", values.len()));
        }
        Ok(Self::Matrix(Matrix6::from_row_slice(&values).into()))
    }

    fn named(words: &[&str]) -> Result<Self, String> {
        let assignment = |words: &[&str]| match words {
            [name, "=", word] => Ok((name.to_ascii_uppercase(), value(word)?)),
            _ => Err(format!("each constant needs a name, = and a number\n  {FORMS}")),
        };
        let mut named = words.chunks(3).map(assignment).collect::<Result<Vec<_>, String>>()?;
        named.sort_by(|a, b| a.0.cmp(&b.0));
        if let [(g, shear), (k, bulk)] = &named[..]
            && (g.as_str(), k.as_str()) == ("G", "K")
        {
            return Ok(Self::Matrix(isotropic(*bulk, *shear).into()));
        }
        let entry = |(name, value): (String, f64)| match *name.as_bytes() {
            [b'C', row @ b'1'..=b'6', column @ b'1'..=b'6'] => {
                Ok(((usize::from(row - b'1'), usize::from(column - b'1')), value))
            }
            _ => Err(format!("`{name}` is none of C11 to C66, and K and G go together\n  {FORMS}")),
        };
        named.into_iter().map(entry).collect::<Result<_, _>>().map(Self::Named)
    }
}

fn isotropic(bulk: f64, shear: f64) -> Matrix6<f64> {
    let lame = bulk - 2.0 / 3.0 * shear;
    Matrix6::from_fn(|i, j| match (i < 3 && j < 3, i == j) {
        (true, true) => lame + 2.0 * shear,
        (true, false) => lame,
        (false, true) => shear,
        (false, false) => 0.0,
    })
}

/// The whole matrix of a crystal with these `rotations`, of which the `named` entries must be enough.
///
/// Each entry of a symmetrised matrix is a linear function of the matrix. Those of the named entries are made
/// orthonormal, one by one, and any other must then be a sum of them.
pub fn completed(named: &[(VoigtIndex, f64)], rotations: &[Mat3], group: &str) -> Result<Matrix6<f64>, String> {
    let unit = |(row, column): VoigtIndex| {
        Matrix6::from_fn(|i, j| (f64::from((i, j) == (row, column)) + f64::from((j, i) == (row, column))) / 2.0)
    };
    let images: [[Matrix6<f64>; 6]; 6] = from_fn(|i| from_fn(|j| symmetrised(&unit((i, j)), rotations)));
    let function = |place: VoigtIndex| Matrix6::from_fn(|i, j| images[i][j][place]);
    let name = |(row, column): VoigtIndex| format!("C{}{}", row + 1, column + 1);
    let largest = named.iter().map(|(_, value)| value.abs()).fold(0.0, f64::max);
    let all = (0..6).flat_map(|row| (row..6).map(move |column| ((row, column), None)));
    let (mut known, mut missing) = (Vec::<(Matrix6<f64>, f64)>::new(), Vec::new());
    for (place, value) in named.iter().map(|&(place, value)| (place, Some(value))).chain(all) {
        let whole = function(place);
        let rest = known.iter().fold(whole, |rest, (other, _)| rest - other * other.dot(&whole));
        let implied: f64 = known.iter().map(|(other, value)| value * other.dot(&whole)).sum();
        if rest.norm() > DEPENDENT {
            missing.extend(value.is_none().then(|| name(place)));
            known.push((rest.normalize(), (value.unwrap_or(0.0) - implied) / rest.norm()));
        } else if let Some(value) = value.filter(|value| (value - implied).abs() > ROUNDED * largest) {
            return Err(format!("{} is {value}, but in {group} the others make it {:.1}", name(place), implied + 0.0));
        }
    }
    if !missing.is_empty() {
        return Err(format!("a crystal of {group} also needs {}", missing.join(", ")));
    }
    Ok(symmetrised(&known.iter().map(|(function, value)| function * *value).sum(), rotations))
}
