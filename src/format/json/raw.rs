//! The entries and items of a JSON value, one at a time and as their text.

use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess};
use serde_json::value::RawValue;

use crate::crystal::MAX_ATOMS;
use crate::error::{Error, Result};
use crate::format::text::{LONGEST_LINE, quoted};

/// The longest name, in bytes.
const LONGEST_NAME: usize = 1000;

/// What serde says is wrong, without its place, which is not the file's. It may quote any length of the text.
pub fn cause_of(error: &serde_json::Error) -> String {
    error.to_string().split(" at line").next().unwrap_or("").chars().take(200).collect()
}

/// Hands on each key and value, or each item with no key, and keeps the first error of that.
struct Each<'v, 'a> {
    visit: &'v mut dyn FnMut(&str, &'a RawValue) -> Result<()>,
    outcome: &'v mut Result<()>,
}

impl<'a> Each<'_, 'a> {
    fn take<E: de::Error>(&mut self, key: &str, value: &'a RawValue) -> std::result::Result<(), E> {
        *self.outcome = (self.visit)(key, value);
        if self.outcome.is_ok() { Ok(()) } else { Err(E::custom("")) }
    }
}

impl<'a> de::Visitor<'a> for Each<'_, 'a> {
    type Value = ();

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("a list or an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> std::result::Result<(), A::Error> {
        while let Some((key, value)) = map.next_entry::<String, &RawValue>()? {
            self.take(&key, value)?;
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'a>>(mut self, mut list: A) -> std::result::Result<(), A::Error> {
        while let Some(item) = list.next_element::<&RawValue>()? {
            self.take("", item)?;
        }
        Ok(())
    }
}

pub fn for_each_entry<'a>(object: &'a RawValue, mut visit: impl FnMut(&str, &'a RawValue) -> Result<()>) -> Result<()> {
    let mut outcome = Ok(());
    let read = object.deserialize_any(Each { visit: &mut visit, outcome: &mut outcome });
    outcome.and(read.map_err(|error| Error::input(format!("the JSON cannot be read: {}", cause_of(&error)))))
}

pub fn for_each_item<'a>(list: &'a RawValue, mut visit: impl FnMut(&'a RawValue) -> Result<()>) -> Result<()> {
    for_each_entry(list, |_, item| visit(item))
}

/// A small value as a type. The error is its cause.
pub fn parsed<'a, T: Deserialize<'a>>(value: &'a RawValue) -> std::result::Result<T, String> {
    if value.get().len() > LONGEST_LINE {
        return Err(format!("it is longer than the limit of {LONGEST_LINE} bytes"));
    }
    serde_json::from_str(value.get()).map_err(|error| cause_of(&error))
}

/// A string or a number, as text.
pub fn name_of(value: &RawValue) -> Option<String> {
    let value = Some(value).filter(|value| value.get().len() <= LONGEST_NAME)?;
    parsed::<String>(value).ok().or_else(|| parsed::<f64>(value).ok().map(|_| value.get().into()))
}

/// Some entries of an object. One that is `null` is not there.
pub struct Fields<'a>(Vec<(String, &'a RawValue)>);

impl<'a> Fields<'a> {
    pub fn of(object: &'a RawValue, is_wanted: impl Fn(&str) -> bool) -> Result<Self> {
        let mut fields = Self(Vec::new());
        for_each_entry(object, |key, value| {
            if is_wanted(key) && value.get() != "null" {
                fields.0.retain(|(known, _)| known != key);
                fields.0.push((key.into(), value));
            }
            Ok(())
        })?;
        Ok(fields)
    }

    pub fn get(&self, key: &str) -> Option<&'a RawValue> {
        self.0.iter().find(|(known, _)| known == key).map(|&(_, value)| value)
    }

    pub fn has(&self, keys: &[&str]) -> bool {
        keys.iter().all(|key| self.get(key).is_some())
    }

    pub fn name(&self, key: &str) -> Option<String> {
        name_of(self.get(key)?)
    }

    pub fn value<T: Deserialize<'a>>(&self, key: &str) -> Result<Option<T>> {
        let fault = |cause| Error::input(format!("its {} cannot be read: {cause}", quoted(key)));
        self.get(key).map(|value| parsed(value).map_err(fault)).transpose()
    }

    /// What `convert` makes of each item of a list with one for each site. Its error is a cause, to follow the site's number.
    pub fn sites<T: Deserialize<'a>, U>(
        &self,
        key: &str,
        convert: impl Fn(T) -> std::result::Result<U, String>,
    ) -> Result<Vec<U>> {
        let (list, mut sites) = (self.get(key).filter(|list| list.get().starts_with('[')), Vec::new());
        for_each_item(list.ok_or_else(|| Error::input(format!("it has no list {}", quoted(key))))?, |item| {
            if sites.len() == MAX_ATOMS {
                return Err(Error::input(format!("it has more sites than the limit of {MAX_ATOMS}")));
            }
            let site = parsed(item).map_err(|cause| format!("cannot be read: {cause}")).and_then(&convert);
            sites.push(site.map_err(|cause| Error::input(format!("site {} {cause}", sites.len() + 1)))?);
            Ok(())
        })?;
        Ok(sites)
    }
}
