//! The result of a query, as values and as objects.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use ogo_query::{Changes, FromRow, NodeId, Output};

use super::lend::lend;
use super::scene::Scene;
use crate::error::{Error, Result};

/// The rows that a statement returned. It borrows the statement's root and arguments.
///
/// The root need not be `Sync`, so the rows stay on their thread:
///
/// ```compile_fail,E0277
/// let count = std::cell::Cell::new(1);
/// let rows = ogo_agent::query(&count, "RETURN $root").unwrap();
/// std::thread::scope(|scope| _ = scope.spawn(move || rows.len()));
/// ```
pub struct Rows<'a> {
    pub(super) output: Output,
    /// Absent after an update, whose graph is out of date.
    pub(super) scene: Option<Arc<Scene>>,
    is_trusted: bool,
    /// The objects need not be `Sync`.
    borrow: PhantomData<(&'a (), *const ())>,
}

impl<'a> Rows<'a> {
    pub(super) fn new(output: Output, scene: Option<Arc<Scene>>, is_trusted: bool) -> Self {
        Self { output, scene, is_trusted, borrow: PhantomData }
    }

    /// A typo must not pass for an empty answer, also where nobody asks for the warnings.
    pub(super) fn announced(self) -> Self {
        self.warnings().for_each(|warning| eprintln!("ogo: warning: {warning}"));
        self
    }

    /// The only row, as a value or a tuple of values. It is an error if there are no rows or several.
    pub fn one<T: FromRow>(&self) -> Result<T> {
        self.output.one().map_err(|error| Error::new(error.message()))
    }

    /// Every row, as a value or a tuple of values.
    pub fn all<T: FromRow>(&self) -> Result<Vec<T>> {
        self.output.all().map_err(|error| Error::new(error.message()))
    }

    /// The object in the only row and column. See [`object_of`](Self::object_of).
    pub fn object<T>(&self) -> Result<&'a T> {
        self.object_of(self.one()?)
    }

    /// The objects in the only column. See [`object_of`](Self::object_of).
    pub fn objects<T>(&self) -> Result<Vec<&'a T>> {
        self.all()?.into_iter().map(|node| self.object_of(node)).collect()
    }

    /// The object that a node of these rows is.
    ///
    /// # Errors
    /// If it is no `T` or is misaligned. Also if the borrow of the root does not prove the reference sound, as when the
    /// object lies behind a lock, a cell, or a raw or weak pointer, or `T` has lifetimes that cannot be checked.
    /// [`Query::assume_unchanged`](crate::Query::assume_unchanged) lifts that last rule.
    pub fn object_of<T>(&self, node: NodeId) -> Result<&'a T> {
        let stale = || Error::new("the rows of an update lend no objects, since it may have moved or dropped them");
        let object = lend::<T>(self.scene.as_ref().ok_or_else(stale)?, node, self.is_trusted)?;
        // SAFETY: the pointer is good for as long as the scene's objects are borrowed, which is `'a`.
        Ok(unsafe { &*object })
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.output.rows.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.output.rows.is_empty()
    }

    /// The names of the columns.
    pub fn columns(&self) -> &[String] {
        &self.output.columns
    }

    /// What the statement changed.
    pub fn changes(&self) -> Changes {
        self.output.changes
    }

    /// The parts of the statement that can never match, and what could not be read. They also go to standard error.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        let of_heap = self.scene.iter().flat_map(|scene| scene.heap.warnings());
        self.output.warnings.iter().map(|warning| &warning.message).chain(of_heap).map(String::as_str)
    }
}

impl fmt::Debug for Rows<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rows").field("columns", &self.output.columns).field("rows", &self.output.rows).finish()
    }
}
