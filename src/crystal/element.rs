//! The chemical elements.

const SYMBOLS: &str = "H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn \
    Ga Ge As Se Br Kr Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu \
    Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm \
    Bk Cf Es Fm Md No Lr Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc Lv Ts Og";

static TABLE: std::sync::LazyLock<Vec<&str>> = std::sync::LazyLock::new(|| SYMBOLS.split(' ').collect());

/// The last element of which a weighable amount has been made.
const EINSTEINIUM: u8 = 99;

/// An element, by its atomic number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Element(u8);

impl Element {
    /// The element that a flag names.
    pub fn of_flag(flag: &str, word: &str) -> crate::error::Result<Self> {
        let refuse = || crate::error::Error::Options(format!("{flag}: `{word}` is not an element"));
        Self::from_symbol(word.trim()).ok_or_else(refuse)
    }

    pub fn from_number(number: usize) -> Option<Self> {
        (1..=TABLE.len()).contains(&number).then_some(Self(number as u8))
    }

    /// The element with this symbol, in any letter case. D is hydrogen.
    pub fn from_symbol(symbol: &str) -> Option<Self> {
        let symbol = if symbol == "D" { "H" } else { symbol };
        Self::from_number(TABLE.iter().position(|s| s.eq_ignore_ascii_case(symbol))? + 1)
    }

    /// The element of a label whose leading letters are a symbol: `Mg_pv`, `Si/a1b2c3`, `Fe3+`, `O1`. An element
    /// that forms no crystal must be written as its symbol is, so that `NH3` is not nihonium.
    pub fn from_label(label: &str) -> Option<Self> {
        let letters = label.split(|c: char| !c.is_ascii_alphabetic()).next()?;
        Self::from_symbol(letters).filter(|element| element.0 <= EINSTEINIUM || element.symbol() == letters)
    }

    pub fn is_hydrogen(self) -> bool {
        self.0 == 1
    }

    pub fn number(self) -> u8 {
        self.0
    }

    pub fn symbol(self) -> &'static str {
        TABLE[usize::from(self.0) - 1]
    }
}

impl std::fmt::Display for Element {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.symbol())
    }
}
