//! The .res and .ins of SHELX, and the .res of AIRSS, which may hold many structures.

use super::operator::MAX_OPERATORS;
use super::sites::FileSite;
use super::stated::{Expansion, Stated};
use super::text::{LONGEST_LINE, Line, MOST_LINES, after, has_line, not_a_number, number, quoted, too_many_lines};
use super::{Frames, operator, sites};
use crate::crystal::lattice::Images;
use crate::crystal::site_rules::FULL;
use crate::crystal::symmetry::Operation;
use crate::crystal::{Crystal, Element, SiteRules};
use crate::error::{Error, Result};
use crate::math::{IMat3, Mat3, Vec3};

/// The instructions that say nothing of the structure. A line that starts with any other word is an atom.
const OTHERS: &str = "ABIN ACTA AFIX ANIS ANSC ANSR BASF BEDE BIND BLOC BOND BUMP CGLS CHIV CONF CONN DAMP DANG DEFS DELU DFIX DISP EADP \
    EGEN EQIV ESEL EXTI EXYZ FEND FLAT FMAP FREE GRID HFIX HOPE HTAB INIT ISOR L.S. LAUE LIST LONE MERG MOLE MORE MPLA NCSY NEUT OMIT PATT \
    PHAN PLAN PRIG RESI RIGU RTAB SADI SAME SHEL SIMU SIZE SPEC STIR SUMP SWAT TEMP TEXP TIME TITL TREF TWIN TWST WGHT WIGL WPDB XNPD ZERR";
/// The key of a line that starts with a space.
const COMMENT: &str = " ";
/// SHELXL allows 999 free variables.
const MOST_VARIABLES: usize = 1000;
const THIRD: f64 = 1.0 / 3.0;
/// The centrings of `LATT 1` to `LATT 7`: P, I, obverse R, F, A, B and C.
const CENTRINGS: [&[[f64; 3]]; 7] = [
    &[],
    &[[0.5, 0.5, 0.5]],
    &[[2.0 * THIRD, THIRD, THIRD], [THIRD, 2.0 * THIRD, 2.0 * THIRD]],
    &[[0.0, 0.5, 0.5], [0.5, 0.0, 0.5], [0.5, 0.5, 0.0]],
    &[[0.0, 0.5, 0.5]],
    &[[0.5, 0.0, 0.5]],
    &[[0.5, 0.5, 0.0]],
];

pub fn resembles(text: &str) -> bool {
    has_line(text, &["cell "]) && has_line(text, &["sfac ", "latt ", "titl"])
}

/// An instruction or an atom, with the lines that continue it.
struct Instruction {
    /// The first four letters of its first word, as capitals, without a residue's suffix.
    key: String,
    text: String,
    number: usize,
}

impl Instruction {
    fn line(&self) -> Line<'_> {
        Line { text: &self.text, number: self.number }
    }

    fn numbers(&self) -> Result<Vec<f64>> {
        let what = format!("each value of {}", quoted(self.line().first_word()));
        let parse = |word| number(word).ok_or_else(|| not_a_number(self.number, &what, word));
        self.line().words().skip(1).map(parse).collect()
    }
}

/// The instructions and atoms. By the manual, an `=` ends a line and continues it on the next, and any other line that starts
/// with a space is a comment. A file that is indented as a whole is taken from its first `CELL`'s margin.
fn records(text: &str) -> impl Iterator<Item = Instruction> {
    let indent = |line: &str| line.len() - line.trim_start().len();
    let margin = text.lines().find(|line| after(line.trim_start(), "cell ").is_some()).map_or(0, indent);
    let mut lines = text
        .lines()
        .zip(1..)
        .map(move |(line, number)| (line.split(['!', '#']).next().unwrap_or("").trim(), number, indent(line) > margin));
    std::iter::from_fn(move || {
        let (first, number, is_comment) = lines.find(|(said, ..)| !said.is_empty() && after(said, "rem").is_none())?;
        let key: String =
            first.chars().take_while(|c| !" _,".contains(*c)).take(4).collect::<String>().to_ascii_uppercase();
        let (mut text, mut line) = (String::new(), first);
        let may_go_on = !is_comment && key != "TITL";
        while let Some((said, _)) = line.split_once('=').filter(|_| may_go_on && text.len() < LONGEST_LINE) {
            text.extend([said, " "]);
            line = lines.next().map_or("", |(next, ..)| next);
        }
        text += line;
        Some(Instruction { key: if is_comment { COMMENT.into() } else { key }, text, number })
    })
}

/// A frame for each title, or each cell that has none. What follows `HKLF` or `END` is no part of it.
pub fn read(text: &str, rules: &SiteRules, frames: &mut Frames) -> Result<()> {
    let (mut records, before) = (records(text).peekable(), frames.len());
    let mut title = None;
    while let Some(record) = records.next() {
        match record.key.as_str() {
            "TITL" => title = record.line().words().nth(1).map(String::from),
            "CELL" => {
                let (label, mut body, mut has_end) = (title.take(), vec![record], false);
                while !has_end && let Some(record) = records.next_if(|record| record.key != "CELL") {
                    match record.key.as_str() {
                        _ if body.len() == MOST_LINES / 2 => return Err(too_many_lines(record.number)),
                        "TITL" => title = record.line().words().nth(1).map(String::from),
                        "HKLF" | "END" => has_end = true,
                        _ => body.push(record),
                    }
                }
                let mut crystal = Structure::read(body).and_then(|structure| structure.crystal(rules));
                if let (Ok(crystal), false) = (&mut crystal, has_end) {
                    crystal.warnings.push("it has no END, so it may have been cut short".into());
                }
                frames.add(label, crystal)?;
            }
            _ => {}
        }
    }
    if frames.len() == before { Err(Error::input("it has no CELL line")) } else { Ok(()) }
}

struct Structure {
    basis: Mat3,
    lattice_type: i64,
    /// The identity, and those of `SYMM`.
    operations: Vec<Operation>,
    /// Of the first `SYMM`.
    operations_line: Option<usize>,
    elements: Vec<Element>,
    /// Atoms of each element in the cell.
    unit: Vec<f64>,
    variables: Vec<f64>,
    /// The occupancy that `PART` gives the atoms after it.
    part_occupancy: Option<f64>,
    sites: Vec<FileSite>,
    warnings: Vec<String>,
    /// Whether a comment that looks like an atom was told of.
    has_hidden_atom: bool,
}

impl Structure {
    /// The first record is the cell.
    fn read(records: Vec<Instruction>) -> Result<Self> {
        let [_, a, b, c, alpha, beta, gamma] = records[0].numbers()?[..] else {
            return Err(records[0].line().fault("CELL needs a wavelength, three lengths and three angles"));
        };
        let mut variables = Vec::new();
        for record in records.iter().filter(|record| record.key == "FVAR") {
            variables.extend(record.numbers()?.into_iter().take(MOST_VARIABLES - variables.len()));
        }
        let mut structure = Self {
            basis: sites::cell([a, b, c], [alpha, beta, gamma], records[0].number)?,
            lattice_type: 1,
            operations: vec![Operation::identity()],
            operations_line: None,
            elements: Vec::new(),
            unit: Vec::new(),
            variables,
            part_occupancy: None,
            sites: Vec::new(),
            warnings: Vec::new(),
            has_hidden_atom: false,
        };
        // The atoms between FRAG and FEND are a template.
        let mut is_template = false;
        for record in records.into_iter().skip(1) {
            is_template = record.key == "FRAG" || (is_template && record.key != "FEND");
            if !is_template {
                structure.take(&record)?;
            }
        }
        Ok(structure)
    }

    fn take(&mut self, record: &Instruction) -> Result<()> {
        let line = record.line();
        match record.key.as_str() {
            COMMENT if !self.has_hidden_atom && self.site(record).is_ok() => {
                let name = quoted(line.first_word());
                self.warnings.push(format!(
                    "line {} starts with a space, so as in SHELX its atom {name} is left out",
                    line.number
                ));
                self.has_hidden_atom = true;
            }
            COMMENT => {}
            "SYMM" if self.operations.len() > MAX_OPERATORS => {
                return Err(operator::too_many(self.operations.len(), line.number));
            }
            "LATT" => {
                let stated = line.words().nth(1).unwrap_or("1").parse().ok();
                let known = stated.filter(|n: &i64| (1..=7).contains(&n.unsigned_abs()));
                self.lattice_type = known.ok_or_else(|| line.fault("LATT should be 1 to 7, or −1 to −7"))?;
            }
            "SYMM" => {
                let text = &line.text[line.first_word().len()..];
                let unreadable = || line.fault(format!("{} is no symmetry operator", quoted(text)));
                self.operations.push(operator::parse(text).ok_or_else(unreadable)?);
                self.operations_line.get_or_insert(line.number);
            }
            "SFAC" => self.add_elements(&line)?,
            "UNIT" => self.unit = record.numbers()?,
            "PART" => self.part_occupancy = record.numbers()?.get(1).copied(),
            "MOVE" => {
                return Err(line.fault("MOVE is not read\n  give the .res that a refinement writes from this file"));
            }
            key if key == "FVAR" || key.starts_with('+') || OTHERS.split(' ').any(|other| other == key) => {}
            // A peak of the difference map.
            key if key.starts_with('Q') => {}
            _ => self.sites.push(self.site(record)?),
        }
        Ok(())
    }

    /// `SFAC` lists symbols in any letter case, each perhaps after a `$`. Or it has one label and then that element's scattering
    /// factors, where the label need only start with the symbol, as `Ca2+` and `Cval` do.
    fn add_elements(&mut self, line: &Line) -> Result<()> {
        let words = || line.words().skip(1).map(|word| word.trim_start_matches('$'));
        if words().next().and_then(number).is_some() {
            return Err(line.fault("SFAC gives scattering factors, and no element\n  put its symbol before them"));
        }
        let has_factors = words().nth(1).and_then(number).is_some();
        for word in words().filter(|word| number(word).is_none()) {
            let by_start = || [2, 1].into_iter().find_map(|length| Element::from_label(word.get(..length)?));
            let element =
                match (Element::from_label(&word.to_ascii_uppercase()).or(Element::from_label(word)), by_start()) {
                    (Some(element), _) => element,
                    (None, Some(element)) if has_factors => {
                        self.warnings.push(format!("the label {} of SFAC was read as {element}", quoted(word)));
                        element
                    }
                    _ => return Err(line.fault(format!("{} is not an element", quoted(word)))),
                };
            self.elements.push(element);
        }
        Ok(())
    }

    fn site(&self, record: &Instruction) -> Result<FileSite> {
        let (line, numbers) = (record.line(), record.numbers()?);
        let [kind, x, y, z, ..] = numbers[..] else {
            let cause = "is no instruction, and an atom needs its SFAC number and three coordinates";
            return Err(line.fault(format!("{} {cause}", quoted(line.first_word()))));
        };
        let element = (kind.fract() == 0.0 && kind >= 1.0).then(|| self.elements.get(kind as usize - 1)).flatten();
        let element = *element.ok_or_else(|| line.fault(format!("SFAC has no element number {kind}")))?;
        let value = |coded: f64| {
            self.decoded(coded)
                .ok_or_else(|| line.fault(format!("{coded} needs a free variable that FVAR does not give")))
        };
        let share = value(self.part_occupancy.or(numbers.get(4).copied()).unwrap_or(1.0))?;
        let frac = Vec3::new(value(x)?, value(y)?, value(z)?);
        Ok(FileSite { name: line.first_word().into(), shares: vec![(element, share)], frac, line: Some(line.number) })
    }

    /// `10m + p` is `p`, fixed if `m` is 1. Beyond that it is `p` times free variable `m`, or times that less 1 if `m` is negative.
    fn decoded(&self, coded: f64) -> Option<f64> {
        let multiple = (coded / 10.0).round();
        let factor = coded - 10.0 * multiple;
        if multiple.abs() <= 1.0 {
            return Some(factor);
        }
        let variable = self.variables.get(multiple.abs() as usize - 1)?;
        Some(factor * if multiple > 0.0 { *variable } else { variable - 1.0 })
    }

    /// With the centring and, if `LATT` is positive, the inversion.
    fn group(&self) -> Result<Vec<Operation>> {
        let line = self.operations_line.unwrap_or(1);
        let shifts = [[0.0; 3]].iter().chain(CENTRINGS[self.lattice_type.unsigned_abs() as usize - 1]);
        let signs: &[i64] = if self.lattice_type > 0 { &[1, -1] } else { &[1] };
        let implied: Vec<Operation> = shifts
            .flat_map(|&shift| {
                signs
                    .iter()
                    .map(move |&sign| Operation { rotation: IMat3::identity() * sign, translation: shift.into() })
            })
            .collect();
        let group = operator::products(&implied, &self.operations);
        operator::check_group(&group, line).map(|()| group)
    }

    fn crystal(mut self, rules: &SiteRules) -> Result<Crystal> {
        let (group, images) = (self.group()?, Images::new(&self.basis));
        let mut rows = std::mem::take(&mut self.sites);
        if let (true, Some(cause)) = (rows.is_empty() && self.has_hidden_atom, self.warnings.last()) {
            return Err(Error::input(format!("it has no atoms: {cause}")));
        }
        sites::check_count(rows.len(), group.len())?;
        // SHELX divides an occupancy by the order of its site's symmetry. Other programs write 1.
        for site in rows.iter_mut().filter(|site| (site.shares[0].1 - 1.0).abs() > FULL && site.is_near_origin()) {
            site.shares[0].1 *= sites::misses(&site.frac, &self.basis, &images, &group).len() as f64;
        }
        let sites = sites::filled(rows, &self.basis, rules)?;
        let (mut crystal, counts) = sites::expand(&sites, &self.basis, &group, rules)?;
        crystal.warnings.append(&mut self.warnings);
        let mut stated = Stated { units: Some(1.0), ..Stated::default() };
        for (&element, count) in self.elements.iter().zip(&self.unit) {
            *stated.formula.entry(element).or_default() += count;
        }
        crystal.warnings.extend(stated.contradictions(&Expansion {
            sites: &sites,
            counts: &counts,
            order: group.len(),
        }));
        Ok(crystal)
    }
}
