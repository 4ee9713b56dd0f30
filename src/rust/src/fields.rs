//! Borrows the vectors in one of R's lists or S4 objects, by name.

use crate::{host, Failure};
use extendr_api::prelude::*;
use mmdust_core::Compressed;

pub type Result<T> = std::result::Result<T, Failure>;

/// The entries of a named list, or the slots of an S4 object, without those that are `NULL`.
pub struct Fields(Vec<(&'static str, Robj)>);

impl Fields {
    pub fn new(list: &List) -> Self {
        Self(list.iter().filter(|(_, value)| !value.is_null()).collect())
    }

    pub fn slots(object: Option<&Robj>) -> Self {
        let slot = |name| Some((name, object?.get_attrib(name)?));
        Self(["Dim", "p", "i", "x"].into_iter().filter_map(slot).collect())
    }

    pub fn get(&self, name: &str) -> Option<&Robj> {
        self.0.iter().find(|entry| entry.0 == name).map(|entry| &entry.1)
    }

    fn read<'a, T>(
        &'a self,
        name: &'static str,
        convert: impl Fn(&'a Robj) -> Option<T>,
    ) -> Result<T> {
        self.get(name).and_then(convert).ok_or(Failure::Field(name))
    }

    /// `None` if the field is absent, but still an error if it is unusable.
    pub fn optional<'a, T>(
        &'a self,
        name: &'static str,
        read: fn(&'a Self, &'static str) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(name).map(|_| read(self, name)).transpose()
    }

    pub fn doubles(&self, name: &'static str) -> Result<&[f64]> {
        self.entries(name, host::doubles)
    }

    pub fn integers(&self, name: &'static str) -> Result<&[i32]> {
        self.entries(name, host::integers)
    }

    /// An empty vector may be of any type.
    fn entries<T>(
        &self,
        name: &'static str,
        view: fn(&Robj) -> host::Held<Option<&[T]>>,
    ) -> Result<&[T]> {
        let value = self.read(name, Some)?;
        view(value)?.or(value.is_empty().then_some(&[])).ok_or(Failure::Field(name))
    }

    pub fn number(&self, name: &'static str) -> Result<f64> {
        self.read(name, |value| value.as_real().or(value.as_integer().map(f64::from)))
    }

    /// `Inf` becomes the largest count.
    pub fn count(&self, name: &'static str) -> Result<usize> {
        self.number(name).map(|number| number as usize)
    }

    pub fn flag(&self, name: &'static str) -> Result<bool> {
        self.read(name, Robj::as_bool)
    }

    pub fn text(&self, name: &'static str) -> Result<&str> {
        self.read(name, |value| value.as_str())
    }

    pub fn compressed(&self) -> Result<Compressed<'_>> {
        let rows =
            self.read("Dim", |dim| usize::try_from(*dim.as_integer_slice()?.first()?).ok())?;
        Ok(Compressed::new(rows, self.integers("p")?, self.integers("i")?, self.doubles("x")?)?)
    }
}
