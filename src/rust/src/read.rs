//! Typed, copy-free access to the fields of an R list.

use crate::failure::{Failure, Reply};
use extendr_api::prelude::*;
use faer::MatRef;
use rapls_core::memory::reserve;
use rapls_core::reduce::source::Values;
use std::ffi::c_void;

// R's writable accessors copy a vector that has been wrapped, as after `rownames<-`.
extern "C" {
    fn REAL_RO(vector: *const c_void) -> *const f64;
    fn INTEGER_RO(vector: *const c_void) -> *const i32;
}

/// A named R list. Holding its elements keeps the slices that it lends alive.
pub struct Fields(Vec<(String, Robj)>);

fn mismatch(name: &str) -> Failure {
    Failure::internal(&format!("field `{name}` is missing or has the wrong type"))
}

fn numbers(object: &Robj) -> Option<Values<'_>> {
    let length = object.len();
    // SAFETY: each accessor matches the vector's type, the length is the vector's own, and the
    // borrow of `object` keeps the vector from being collected.
    unsafe {
        match object.rtype() {
            Rtype::Doubles | Rtype::Integers if length == 0 => Some(Values::Real(&[])),
            Rtype::Doubles => {
                Some(Values::Real(std::slice::from_raw_parts(REAL_RO(object.get().cast()), length)))
            }
            Rtype::Integers | Rtype::Logicals if length > 0 => Some(Values::Integer(
                std::slice::from_raw_parts(INTEGER_RO(object.get().cast()), length),
            )),
            _ => None,
        }
    }
}

impl Fields {
    pub fn new(list: &Robj) -> Reply<Self> {
        let list = list.as_list().ok_or_else(|| mismatch("list"))?;
        Ok(Self(list.iter().map(|(name, value)| (name.to_owned(), value)).collect()))
    }

    pub fn has(&self, name: &str) -> bool {
        self.object(name).is_ok()
    }

    pub fn object(&self, name: &str) -> Reply<&Robj> {
        let found = self.0.iter().find(|(key, value)| key == name && !value.is_null());
        found.map(|(_, value)| value).ok_or_else(|| mismatch(name))
    }

    /// `read(self, name)`, or `None` if the field is absent or `NULL`.
    pub fn optional<'a, T>(
        &'a self,
        name: &str,
        read: impl Fn(&'a Self, &str) -> Reply<T>,
    ) -> Reply<Option<T>> {
        self.has(name).then(|| read(self, name)).transpose()
    }

    pub fn fields(&self, name: &str) -> Reply<Self> {
        Self::new(self.object(name)?)
    }

    /// A list of named lists.
    pub fn records(&self, name: &str) -> Reply<Vec<Self>> {
        self.fields(name)?.0.iter().map(|(_, record)| Self::new(record)).collect()
    }

    /// A list of double vectors.
    pub fn vectors(&self, name: &str) -> Reply<Vec<&[f64]>> {
        let reals = |(_, element): &(String, Robj)| match numbers(element) {
            // SAFETY: the list, which `self` holds, keeps its elements alive.
            Some(Values::Real(values)) => {
                Ok(unsafe { std::slice::from_raw_parts(values.as_ptr(), values.len()) })
            }
            _ => Err(mismatch(name)),
        };
        self.fields(name)?.0.iter().map(reals).collect()
    }

    pub fn values(&self, name: &str) -> Reply<Values<'_>> {
        numbers(self.object(name)?).ok_or_else(|| mismatch(name))
    }

    pub fn reals(&self, name: &str) -> Reply<&[f64]> {
        match self.values(name)? {
            Values::Real(values) => Ok(values),
            _ => Err(mismatch(name)),
        }
    }

    pub fn integers(&self, name: &str) -> Reply<&[i32]> {
        match self.values(name)? {
            Values::Integer(values) => Ok(values),
            Values::Real([]) => Ok(&[]),
            _ => Err(mismatch(name)),
        }
    }

    /// A double matrix, or a vector as one column.
    pub fn matrix(&self, name: &str) -> Reply<MatRef<'_, f64>> {
        let object = self.object(name)?;
        Ok(MatRef::from_column_major_slice(self.reals(name)?, object.nrows(), object.ncols()))
    }

    pub fn columns(&self, name: &str) -> Reply<Vec<&[f64]>> {
        Ok(self.reals(name)?.chunks(self.object(name)?.nrows().max(1)).collect())
    }

    pub fn number(&self, name: &str) -> Reply<f64> {
        match self.values(name)? {
            Values::Real(&[value]) => Ok(value),
            Values::Integer(&[value]) => Ok(f64::from(value)),
            _ => Err(mismatch(name)),
        }
    }

    pub fn count(&self, name: &str) -> Reply<usize> {
        Ok(self.number(name)? as usize)
    }

    pub fn flag(&self, name: &str) -> Reply<bool> {
        Ok(self.count(name)? > 0)
    }

    pub fn text(&self, name: &str) -> Reply<&str> {
        self.object(name)?.as_str().ok_or_else(|| mismatch(name))
    }

    pub fn texts(&self, name: &str) -> Reply<Vec<&str>> {
        self.object(name)?.as_str_vector().ok_or_else(|| mismatch(name))
    }

    pub fn bytes(&self, name: &str) -> Reply<&[u8]> {
        self.object(name)?.as_raw_slice().ok_or_else(|| mismatch(name))
    }

    /// R's positions, counted from zero.
    pub fn indices<T: TryFrom<i32>>(&self, name: &str) -> Reply<Vec<T>> {
        let values = self.integers(name)?;
        reserve((values.len() * size_of::<T>() / 8) as f64)?;
        let mut indices = Vec::with_capacity(values.len());
        for value in values {
            indices.push(T::try_from(value.wrapping_sub(1)).map_err(|_| mismatch(name))?);
        }
        Ok(indices)
    }

    /// The entry of `choices` that a text field names.
    pub fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Reply<T> {
        let text = self.text(name)?;
        choices
            .iter()
            .find(|(label, _)| *label == text)
            .map(|(_, value)| *value)
            .ok_or_else(|| mismatch(name))
    }
}
