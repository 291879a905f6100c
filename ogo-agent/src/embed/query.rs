//! A statement with its arguments, and running it on what a root reaches.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use ogo_query::{Map, Options, Output, Statement};

use super::argument::{Argument, Given, Parameters};
use super::object::Object;
use super::rows::Rows;
use super::runtime::Runtime;
use super::rust_type::Type;
use super::scene::Scene;
use crate::error::{Error, Result};

/// Runs a statement on what `root` reaches. In the statement, the root is `$root`.
///
/// The statement is a string, a [`cypher!`](crate::cypher), or a [`Query`] with arguments.
///
/// ```no_run
/// struct User { name: String, admin: bool }
///
/// let users = vec![User { name: "ann".into(), admin: true }, User { name: "bob".into(), admin: false }];
/// let count: i64 = ogo_agent::query(&users, "MATCH (u:User) RETURN count(u)")?.one()?;
/// assert_eq!(count, 2);
///
/// let admin: &User = ogo_agent::query(&users, "MATCH (u:User {admin: true}) RETURN u")?.object()?;
/// assert!(std::ptr::eq(admin, &users[0]));
/// # Ok::<(), ogo_agent::Error>(())
/// ```
///
/// # Errors
/// If the program was built without `debug = true`, or the statement is wrong, fails, or has updating clauses.
pub fn query<'a, T: ?Sized>(root: &'a T, query: impl Into<Query<'a>>) -> Result<Rows<'a>> {
    query.into().run_on(Object::new(root)).map(Rows::announced)
}

/// A statement with its arguments.
///
/// ```no_run
/// use ogo_agent::{Query, query};
/// # struct Job { priority: u8 }
/// # let jobs = vec![Job { priority: 1 }, Job { priority: 7 }];
///
/// let text = "MATCH (first {$1}), (other:@1) WHERE other.priority > first.priority + $margin RETURN count(other)";
/// let urgent: i64 = query(&jobs, Query::new(text).arg(&jobs[0]).param("margin", 5))?.one()?;
/// assert_eq!(urgent, 1);
/// # Ok::<(), ogo_agent::Error>(())
/// ```
#[must_use = "a query does nothing until it is run"]
pub struct Query<'a> {
    source: Source<'a>,
    arguments: Vec<(Arc<str>, Given<'a>)>,
    positions: usize,
    timeout: Option<Duration>,
    pub(super) allows_gaps: bool,
    pub(super) is_trusted: bool,
    pub(super) droppers: Vec<Dropper>,
}

enum Source<'a> {
    Borrowed(&'a Statement),
    Parsed(Box<Result<Statement>>),
}

/// A type, with the code that drops its values.
#[derive(Clone, Copy)]
pub(super) struct Dropper {
    pub ty: Type,
    pub drop: unsafe fn(*mut u8),
}

impl Dropper {
    pub fn of<T>() -> Self {
        // SAFETY: `drop` is an unsafe function, whose callers pass a `T` that is theirs to drop.
        Self { ty: Type::of::<T>(), drop: |value| unsafe { value.cast::<T>().drop_in_place() } }
    }
}

impl<'a> Query<'a> {
    /// A string or a [`cypher!`](crate::cypher), with no arguments yet. A mistake in a string is reported by the run.
    pub fn new(statement: impl Into<Self>) -> Self {
        statement.into()
    }

    fn of(source: Source<'a>) -> Self {
        let (arguments, positions, timeout, allows_gaps, is_trusted, droppers) = Default::default();
        Self { source, arguments, positions, timeout, allows_gaps, is_trusted, droppers }
    }

    /// Gives the next of `$1`, `$2`, … its value.
    pub fn arg(mut self, argument: impl Argument<'a>) -> Self {
        self.positions += 1;
        let name = self.positions.to_string();
        self.param(&name, argument)
    }

    /// Gives `$name` its value.
    pub fn param(mut self, name: &str, argument: impl Argument<'a>) -> Self {
        self.arguments.push((name.into(), argument.given()));
        self
    }

    /// Makes the statement fail once it has run for this long.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Lets an [`assert_heap!`](crate::assert_heap) hold though ogo cannot vouch for the whole heap.
    pub fn allow_gaps(self) -> Self {
        Self { allows_gaps: true, ..self }
    }

    /// Lets [`update`](crate::update) drop values of `T`, which has a `Drop` of its own or holds something that does.
    pub fn dropping<T>(mut self) -> Self {
        self.droppers.push(Dropper::of::<T>());
        self
    }

    /// Lends objects, to methods and from [`Rows`], wherever they lie: in a `RefCell`, behind a lock, or anywhere in
    /// an unbounded query. Their types and their alignment are still checked.
    ///
    /// # Safety
    /// From the start of the run until a lent reference is last used, its object must be alive and must not be
    /// changed or mutably borrowed, and nor must anything on the way to it. The lifetimes in the type that is asked
    /// for must be the object's own, and the reference must break no rule of a type that keeps the object private.
    /// The object must not be of another type with the same vtable, or with the same name and layout.
    pub unsafe fn assume_unchanged(self) -> Self {
        Self { is_trusted: true, ..self }
    }

    pub(super) fn statement(&self) -> Result<&Statement> {
        match &self.source {
            Source::Borrowed(statement) => Ok(statement),
            Source::Parsed(parsed) => (**parsed).as_ref().map_err(Error::clone),
        }
    }

    pub(super) fn parameters(&self, runtime: &Runtime) -> Result<Parameters> {
        Parameters::new(runtime, self.statement()?, &self.arguments)
    }

    /// The scene around a root, and the parameters in it.
    pub(super) fn stage(&self, runtime: &Runtime, root: Option<Object<'_>>) -> Result<(Scene, Map)> {
        let (mut parameters, statement) = (self.parameters(runtime)?, self.statement()?);
        let root = root.map(|root| root.locate(runtime)).transpose()?;
        let scene = Scene::around(runtime, root, parameters.objects())?;
        if let Some(root) = root.filter(|_| statement.parameters().any(|name| name == "root")) {
            parameters = parameters.with_root(runtime, statement, &scene, root);
        }
        let parameters = parameters.bind(&scene)?;
        Ok((scene, parameters))
    }

    pub(super) fn run_on(&self, root: Object<'a>) -> Result<Rows<'a>> {
        self.check_reads_only()?;
        let (scene, parameters) = self.stage(Runtime::get()?, Some(root))?;
        self.read(scene, &parameters)
    }

    pub(super) fn check_reads_only(&self) -> Result<()> {
        if !self.statement()?.is_updating() {
            return Ok(());
        }
        let help = "change objects with `ogo_agent::update`, or keep ordinary nodes in a `Store`";
        Err(Error::new("this statement has updating clauses, and may only read").with_help(help).spelled_out())
    }

    pub(super) fn read(&self, scene: Scene, parameters: &Map) -> Result<Rows<'a>> {
        let output = self.execute(parameters, |statement, options| statement.run(scene.as_graph(), options))?;
        Ok(Rows::new(output, Some(Arc::new(scene)), self.is_trusted))
    }

    pub(super) fn execute(
        &self,
        parameters: &Map,
        run: impl FnOnce(&Statement, &Options<'_>) -> ogo_query::Result<Output>,
    ) -> Result<Output> {
        let (statement, mut options) = (self.statement()?, Options::default());
        (options.parameters, options.timeout) = (Some(parameters), self.timeout);
        run(statement, &options).map_err(|error| located(&error, statement.text()))
    }
}

/// An error with the part of the statement that is at fault.
fn located(error: &ogo_query::Error, text: &str) -> Error {
    match error.span().and_then(|span| Some((text.get(span.clone())?, text.get(span.start..)?))) {
        Some((_, "")) => Error::new(format!("{error}\n  at the end of the statement")),
        Some(("", rest)) | Some((rest, _)) => {
            Error::new(format!("{error}\n  at: {}", rest.lines().next().unwrap_or(rest)))
        }
        None => Error::new(error.message()),
    }
}

impl From<&str> for Query<'_> {
    fn from(text: &str) -> Self {
        Self::of(Source::Parsed(Box::new(Statement::parse(text).map_err(|error| located(&error, text)))))
    }
}

impl From<&String> for Query<'_> {
    fn from(text: &String) -> Self {
        text.as_str().into()
    }
}

impl From<&&str> for Query<'_> {
    fn from(text: &&str) -> Self {
        Self::from(*text)
    }
}

impl From<String> for Query<'_> {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

impl<'a> From<&'a Statement> for Query<'a> {
    fn from(statement: &'a Statement) -> Self {
        Self::of(Source::Borrowed(statement))
    }
}

impl fmt::Debug for Query<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Query").field("text", &self.statement().map(Statement::text)).finish_non_exhaustive()
    }
}
