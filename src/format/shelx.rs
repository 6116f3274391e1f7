//! The .res and .ins of SHELX, and the .res of AIRSS, which may hold many structures.

use super::operator::MAX_OPERATORS;
use super::sites::{AtomCount, FileSite};
use super::stated::{Expansion, Stated};
use super::text::{Line, has_line, not_a_number, number, quoted};
use super::{Frame, operator, sites};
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

fn records(text: &str) -> Vec<Instruction> {
    let (mut records, mut continues) = (Vec::<Instruction>::new(), false);
    for line in Line::all(text, &['!', '#']) {
        let key: String =
            line.first_word().chars().take_while(|&c| c != '_').take(4).collect::<String>().to_ascii_uppercase();
        let said = line.text.trim_end_matches('=');
        match records.last_mut().filter(|_| continues) {
            Some(record) => record.text.extend([" ", said]),
            None if key.starts_with("REM") => continue,
            None => records.push(Instruction { key, text: said.into(), number: line.number }),
        }
        continues = said != line.text && records.last().is_some_and(|record| record.key != "TITL");
    }
    records
}

/// A frame for each title, or each cell that has none. What follows `HKLF` or `END` is no part of it.
pub fn read(text: &str, rules: &SiteRules) -> Result<Vec<Frame>> {
    let records = records(text);
    let cells: Vec<usize> = (0..records.len()).filter(|&index| records[index].key == "CELL").collect();
    let (mut frames, mut tally, mut start) = (Vec::new(), AtomCount::default(), 0);
    for (index, &cell) in cells.iter().enumerate() {
        let title = records[start..cell].iter().rfind(|record| record.key == "TITL");
        let next = cells.get(index + 1).copied().unwrap_or(records.len());
        let body = &records[cell..next];
        let end = body.iter().position(|record| ["HKLF", "END"].contains(&record.key.as_str()));
        let mut crystal =
            Structure::read(&body[..end.unwrap_or(body.len())]).and_then(|structure| structure.crystal(rules));
        if let (Ok(crystal), None) = (&mut crystal, end) {
            crystal.warnings.push("it has no END, so it may have been cut short".into());
        }
        tally.add(&crystal, records[cell].number)?;
        frames.push(Frame::new(title.and_then(|title| title.line().words().nth(1)).map(Into::into), crystal));
        start = cell;
    }
    if frames.is_empty() { Err(Error::input("it has no CELL line")) } else { Ok(frames) }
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
}

impl Structure {
    /// The first record is the cell.
    fn read(records: &[Instruction]) -> Result<Self> {
        let [_, a, b, c, alpha, beta, gamma] = records[0].numbers()?[..] else {
            return Err(records[0].line().fault("CELL needs a wavelength, three lengths and three angles"));
        };
        let variables = records.iter().filter(|record| record.key == "FVAR");
        let variables = variables.map(Instruction::numbers).collect::<Result<Vec<_>>>()?;
        let mut structure = Self {
            basis: sites::cell([a, b, c], [alpha, beta, gamma], records[0].number)?,
            lattice_type: 1,
            operations: vec![Operation::identity()],
            operations_line: None,
            elements: Vec::new(),
            unit: Vec::new(),
            variables: variables.concat(),
            part_occupancy: None,
            sites: Vec::new(),
        };
        // The atoms between FRAG and FEND are a template.
        let mut is_template = false;
        for record in &records[1..] {
            is_template = record.key == "FRAG" || (is_template && record.key != "FEND");
            if !is_template {
                structure.take(record)?;
            }
        }
        Ok(structure)
    }

    fn take(&mut self, record: &Instruction) -> Result<()> {
        let line = record.line();
        match record.key.as_str() {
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
            // A symbol may be followed by its scattering factors.
            "SFAC" => {
                for word in line.words().skip(1).filter(|word| number(word).is_none()) {
                    let element = Element::from_label(word.trim_start_matches('$'));
                    self.elements
                        .push(element.ok_or_else(|| line.fault(format!("{} is not an element", quoted(word))))?);
                }
            }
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
        if self.operations.len() > MAX_OPERATORS {
            return Err(operator::too_many(self.operations.len(), line));
        }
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
        sites::check_count(rows.len(), group.len())?;
        // SHELX divides an occupancy by the order of its site's symmetry. Other programs write 1.
        for site in rows.iter_mut().filter(|site| (site.shares[0].1 - 1.0).abs() > FULL && site.is_near_origin()) {
            site.shares[0].1 *= sites::misses(&site.frac, &self.basis, &images, &group).len() as f64;
        }
        let sites = sites::filled(rows, &self.basis, rules)?;
        let (mut crystal, counts) = sites::expand(&sites, &self.basis, &group, rules)?;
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
