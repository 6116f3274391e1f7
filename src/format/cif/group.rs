//! A block's symmetry: its operators, else its Hall symbol, its Hermann–Mauguin symbol or its number.

use std::collections::HashSet;

use super::DataBlock;
use super::syntax::Value;
use crate::crystal::symmetry::{Operation, Tabulated};
use crate::error::{Error, Result};
use crate::format::operator;
use crate::format::operator::MAX_OPERATORS;
use crate::format::text::quoted;
use crate::math::{Mat3, real};

pub const OPERATORS: [&str; 2] = ["_space_group_symop_operation_xyz", "_symmetry_equiv_pos_as_xyz"];
const HALL: [&str; 2] = ["_space_group_name_hall", "_symmetry_space_group_name_hall"];
const SYMBOL: [&str; 3] = ["_space_group_name_h-m_alt", "_symmetry_space_group_name_h-m", "_space_group_name_h-m_full"];
const NUMBER: [&str; 2] = ["_space_group_it_number", "_symmetry_int_tables_number"];
pub const MAGNETIC: &str = "_space_group_symop_magn_operation_xyz";
pub const MAGNETIC_CENTRINGS: &str = "_space_group_symop_magn_centering_xyz";

/// The operations that a block may mean.
pub struct Choices {
    /// The likeliest set first. The block's own counts of atoms may choose another.
    pub operations: Vec<Vec<Operation>>,
    /// The refusal, if those counts must choose.
    pub doubt: Option<Error>,
    /// What to say, unless they choose.
    pub warning: Option<String>,
}

pub fn choices(block: &DataBlock, basis: &Mat3) -> Result<Choices> {
    let given = |tag: &str| block.column(tag).filter(|column| column.iter().any(Value::is_given));
    let (line, mut operations) = match (given(MAGNETIC), OPERATORS.into_iter().find_map(given)) {
        (Some(listed), _) => (listed[0].line, magnetic(listed, given(MAGNETIC_CENTRINGS))?),
        (_, Some(listed)) => (listed[0].line, parsed(listed, |text| text)?),
        _ => return tabulated(block, basis),
    };
    // Some programs take the identity for granted, as SHELX does.
    if !operations.iter().any(operator::is_identity) {
        operations.insert(0, Operation::identity());
    }
    operator::check_group(&operations, line)?;
    let rotations = |operations: &[Operation]| operations.iter().map(|op| op.rotation).collect::<HashSet<_>>().len();
    let symbol = [&SYMBOL[..], &HALL, &NUMBER].into_iter().find_map(|tags| block.item(tags));
    let symbol =
        symbol.filter(|symbol| given(MAGNETIC).is_none() && !["p1", "1"].contains(&squeezed(symbol.text).as_str()));
    let Some(symbol) = symbol.map(|symbol| quoted(symbol.text)) else {
        return Ok(Choices { operations: vec![operations], doubt: None, warning: None });
    };
    let is_lone = operations.len() == 1;
    let warning = match tabulated(block, basis) {
        // Some programs write a lone `x,y,z` beside the real group's symbol, and some of those list every atom.
        Ok(mut named) if is_lone => {
            named.operations.push(operations);
            let warning = format!("it lists only the operator x,y,z, but names the group {symbol}, which was applied");
            return Ok(Choices { warning: Some(warning), ..named });
        }
        Ok(named) if rotations(&named.operations[0]) <= rotations(&operations) => None,
        Err(_) if !is_lone => None,
        _ => Some(format!("it names the group {symbol}, but lists fewer operators; only those were applied")),
    };
    Ok(Choices { operations: vec![operations], doubt: None, warning })
}

/// `spatial` picks the operator from a value.
fn parsed(listed: &[Value], spatial: fn(&str) -> &str) -> Result<Vec<Operation>> {
    if listed.len() > MAX_OPERATORS {
        return Err(operator::too_many(listed.len(), listed[0].line));
    }
    let parse = |value: &Value| {
        operator::parse(spatial(value.text))
            .ok_or_else(|| Error::at(value.line, format!("{} is not a symmetry operator", quoted(value.text))))
    };
    listed.iter().map(parse).collect()
}

/// Each operation after each centring. Their fourth parts reverse time, which moves no atom.
fn magnetic(listed: &[Value], centrings: Option<&[Value]>) -> Result<Vec<Operation>> {
    let spatial: fn(&str) -> &str = |text| &text[..text.match_indices(',').nth(2).map_or(text.len(), |(at, _)| at)];
    let centrings = centrings.map_or(Ok(vec![Operation::identity()]), |centrings| parsed(centrings, spatial))?;
    if listed.len().saturating_mul(centrings.len()) > 2 * MAX_OPERATORS {
        return Err(operator::too_many(listed.len() * centrings.len(), listed[0].line));
    }
    Ok(operator::products(&centrings, &parsed(listed, spatial)?))
}

/// Lower case, with no spaces or marks of subscripts.
fn squeezed(symbol: &str) -> String {
    symbol.chars().filter(|c| !c.is_whitespace() && !"_()~".contains(*c)).map(|c| c.to_ascii_lowercase()).collect()
}

/// Every squeezed way of writing a setting's symbol.
fn spellings(setting: &Tabulated) -> Vec<String> {
    let mut names = vec![squeezed(setting.full)];
    names.push(match setting.number {
        // The table's short symbol is that of the standard axes, so drop the ones of the full symbol.
        3..=15 => squeezed(&setting.full.split(' ').filter(|&part| part != "1").collect::<String>()),
        _ => squeezed(setting.short),
    });
    match setting.number {
        // Before 1992 the double glide `e` was named for one of its two directions.
        39 | 41 | 64 | 67 | 68 => {
            let axes: String = setting.choice.chars().filter(char::is_ascii_lowercase).collect();
            let standard = if setting.number == 39 || setting.number == 41 { 'b' } else { 'a' };
            let letter = axes.find(standard).map_or(standard, |at| char::from(b'a' + at as u8));
            names.extend(names.clone().iter().map(|name| name.replace('e', &letter.to_string())));
        }
        // Before 1983 cubic symbols had no bar: F d 3 m.
        200..=206 | 221..=230 => names.extend(names.clone().iter().map(|name| name.replace('-', ""))),
        _ => {}
    }
    names
}

/// The settings that a Hermann–Mauguin symbol may mean, with a choice of origin or axes after it.
fn by_symbol(symbol: &str) -> Vec<Tabulated> {
    let symbol = squeezed(symbol).replace("originchoice", ":").replace("origin", ":");
    let endings = [
        ("", ""),
        ("1", "1"),
        ("2", "2"),
        ("o1", "1"),
        ("o2", "2"),
        ("s", "1"),
        ("z", "2"),
        ("h", "H"),
        ("r", "R"),
        ("hr", "H"),
    ];
    let matching = |(ending, choice): (&str, &str)| {
        let bare = symbol.strip_suffix(ending)?.trim_end_matches(':');
        let found: Vec<_> = Tabulated::all()
            .filter(|s| s.choice.starts_with(choice) && spellings(s).iter().any(|name| name == bare))
            .collect();
        (!found.is_empty()).then_some(found)
    };
    endings.into_iter().find_map(matching).unwrap_or_default()
}

fn by_number(number: &str) -> Vec<Tabulated> {
    let number = number.trim().parse::<u16>().ok();
    let standard = |s: &Tabulated| matches!(s.choice, "" | "1" | "2" | "H" | "R" | "b" | "b1" | "c" | "c1");
    Tabulated::all().filter(|s| Some(s.number) == number && standard(s)).collect()
}

/// Whether the operations keep the cell's lengths and angles, to the digits that files give.
fn suits(operations: &[Operation], basis: &Mat3) -> bool {
    let dual = crate::math::inverse(basis);
    let mut turns = operations.iter().map(|op| basis * real(&op.rotation) * dual);
    turns.all(|turn| (turn.tr_mul(&turn) - Mat3::identity()).amax() < 5e-3)
}

fn tabulated(block: &DataBlock, basis: &Mat3) -> Result<Choices> {
    let words = |text: &str| {
        text.replace('_', " ").split_whitespace().collect::<Vec<_>>().join(" ").to_ascii_lowercase().replace('"', "=")
    };
    let (value, mut settings) = match (block.item(&HALL), block.item(&SYMBOL), block.item(&NUMBER)) {
        (Some(hall), ..) => (hall, Tabulated::all().filter(|s| words(s.hall) == words(hall.text)).take(1).collect()),
        (_, Some(symbol), _) => (symbol, by_symbol(symbol.text)),
        (.., Some(number)) => (number, by_number(number.text)),
        _ => {
            let hint = "if every atom is listed, add _space_group_name_H-M_alt 'P 1'";
            let cause = "the data block that starts here gives no symmetry operators and no space group";
            return Err(Error::at(block.line, format!("{cause}\n  {hint}")));
        }
    };
    let fault = |cause: &str| {
        let way_out = format!("list its operators under {}", OPERATORS[0]);
        Error::at(value.line, format!("the space group {} {cause}\n  {way_out}", quoted(value.text)))
    };
    let Some(number) = settings.first().map(|s| s.number) else {
        return Err(fault("is not in the International Tables"));
    };
    if let Some(stated) = block.item(&NUMBER).filter(|stated| stated.text.trim().parse() != Ok(number)) {
        return Err(fault(&format!("is number {number}, but line {} says {}", stated.line, quoted(stated.text))));
    }
    if let Some(code) = block.item(&["_space_group_it_coordinate_system_code"])
        && settings.iter().any(|s| s.choice.eq_ignore_ascii_case(code.text.trim()))
    {
        settings.retain(|s| s.choice.eq_ignore_ascii_case(code.text.trim()));
    }
    // The cell's shape tells rhombohedral axes from hexagonal ones, and which axis is unique.
    settings.retain(|s| suits(&s.operations(), basis));
    let first = settings.first().ok_or_else(|| fault("does not suit the cell's lengths and angles"))?;
    let second_origin = settings.iter().find(|s| first.choice.starts_with('1') && s.choice.starts_with('2'));
    let operations = std::iter::once(first).chain(second_origin).map(Tabulated::operations).collect();
    let doubt = format!(
        "{0} has two origin choices, and the file does not say which it uses\n  write the symbol as '{0} :1' or '{0} :2', or list the operators",
        first.short
    );
    Ok(Choices { operations, doubt: second_origin.map(|_| Error::at(value.line, doubt)), warning: None })
}
