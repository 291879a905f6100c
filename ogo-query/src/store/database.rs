//! The embedded database.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::Layer;
use super::csv::{CsvReport, export_csv, import_csv};
use super::file::{self, LockedFile};
use crate::error::{Error, ErrorKind, Result};
use crate::exec::Cache;
use crate::graph::Graph;
use crate::output::Output;
use crate::statement::{Options, Statement};
use crate::value::{Map, Value};

/// A graph database in this process, held in memory and saved to one file.
///
/// Each statement is atomic: one that fails changes nothing. Lookups by label and property use an index that is
/// built when first needed. Any number of databases can be open at once.
///
/// ```
/// use ogo_query::Database;
///
/// let mut db = Database::new();
/// db.query("CREATE (:Person {name: 'Ada'})-[:KNOWS {since: 1833}]->(:Person {name: 'Charles'})", [])?;
///
/// let friends = "MATCH (:Person {name: $name})-[k:KNOWS]-(friend) RETURN friend.name, k.since";
/// let (name, since): (String, u32) = db.query(friends, [("name", "Ada".into())])?.one()?;
/// assert_eq!((name.as_str(), since), ("Charles", 1833));
/// # Ok::<(), ogo_query::Error>(())
/// ```
pub struct Database {
    graph: Layer,
    cache: Cache,
    file: Option<LockedFile>,
    /// The graph's revision that the file holds.
    saved: u64,
}

impl Database {
    /// An empty database with no file.
    pub fn new() -> Self {
        Self::holding(Layer::new(None), None)
    }

    /// Opens a database file for writing, and creates it if it is missing.
    ///
    /// The file is locked until the database is dropped. A second writer waits ten seconds for it, and is then
    /// refused. Changes reach the file only through [`save`](Self::save).
    ///
    /// ```
    /// use ogo_query::Database;
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("towns.db");
    ///
    /// let mut db = Database::open(&path)?;
    /// db.query("CREATE (:Town {name: 'Oslo'})", [])?;
    /// db.save()?;
    ///
    /// let name: String = Database::load(&path)?.query("MATCH (t:Town) RETURN t.name", [])?.one()?;
    /// assert_eq!(name, "Oslo");
    /// # Ok::<(), ogo_query::Error>(())
    /// ```
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        LockedFile::open(path.as_ref()).map(|(file, graph)| Self::holding(graph, Some(file)))
    }

    /// A copy of a database file as it was last saved. It takes no lock, and its changes stay in memory.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        file::read(path.as_ref()).map(|graph| Self::holding(graph, None))
    }

    /// A view of another graph. Updates change the view, and never `base`, whose ids for labels, types and
    /// keys must be below 2³¹.
    pub fn over(base: Arc<dyn Graph + Send>) -> Self {
        Self::holding(Layer::new(Some(base)), None)
    }

    fn holding(graph: Layer, file: Option<LockedFile>) -> Self {
        Self { saved: graph.revision(), graph, cache: Cache::default(), file }
    }

    /// Parses and runs one statement.
    pub fn query<'a>(&mut self, text: &str, parameters: impl IntoIterator<Item = (&'a str, Value)>) -> Result<Output> {
        self.execute(&Statement::parse(text)?, parameters)
    }

    /// Runs a prepared statement.
    ///
    /// ```
    /// use ogo_query::{Database, Statement};
    ///
    /// let mut db = Database::new();
    /// let add = Statement::parse("CREATE (:Square {side: $n, area: $n * $n})")?;
    /// for n in 1..=10 {
    ///     db.execute(&add, [("n", n.into())])?;
    /// }
    /// assert_eq!(db.query("MATCH (s:Square {side: 7}) RETURN s.area", [])?.one::<i64>()?, 49);
    /// # Ok::<(), ogo_query::Error>(())
    /// ```
    pub fn execute<'a>(
        &mut self,
        statement: &Statement,
        parameters: impl IntoIterator<Item = (&'a str, Value)>,
    ) -> Result<Output> {
        let parameters: Map = parameters.into_iter().map(|(name, value)| (name.into(), value)).collect();
        self.run(statement, &Options { parameters: Some(&parameters), ..Options::default() })
    }

    /// Runs a prepared statement with limits on time and memory.
    pub fn run(&mut self, statement: &Statement, options: &Options<'_>) -> Result<Output> {
        if !statement.is_updating() {
            return self.read(statement, options);
        }
        statement.run_mut(&mut self.graph, &Options { cache: Some(&self.cache), ..*options })
    }

    /// As [`run`](Self::run), for a statement that only reads. Many threads can do this at once.
    pub fn read(&self, statement: &Statement, options: &Options<'_>) -> Result<Output> {
        statement.run(self.graph(), &Options { cache: Some(&self.cache), ..*options })
    }

    /// The graph as it stands, for reading the nodes and relationships of a result.
    pub fn graph(&self) -> &dyn Graph {
        match self.graph.unchanged_base() {
            Some(base) => base,
            None => &self.graph,
        }
    }

    /// Writes the database to its file, if it has changed. Whatever happens meanwhile, even a kill or a power
    /// cut, the file holds either the old state or the new one.
    pub fn save(&mut self) -> Result<()> {
        let Some(file) = &mut self.file else {
            let message = "this database has no file: use `Database::open` or `save_as`";
            return Err(Error::new(ErrorKind::Storage, "NoFile", message));
        };
        if self.saved != self.graph.revision() {
            file.save(&self.graph)?;
            self.saved = self.graph.revision();
        }
        Ok(())
    }

    /// Writes the database to a new file, which later saves also go to. It is an error if the file exists.
    pub fn save_as(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.file = Some(LockedFile::create(path.as_ref(), self.graph())?);
        self.saved = self.graph.revision();
        Ok(())
    }

    /// Adds the nodes and relationships of every CSV file under `folder`, or after an error none of them.
    ///
    /// The files are in the format of `neo4j-admin database import`, or the layout of the LDBC Social Network
    /// Benchmark.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let folder = folder.path();
    /// std::fs::write(folder.join("towns.csv"), "name:ID,people:int,:LABEL\nOslo,717710,Town\n")?;
    /// let mut db = ogo_query::Database::new();
    /// assert_eq!(db.import_csv(folder)?.nodes, 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn import_csv(&mut self, folder: impl AsRef<Path>) -> Result<CsvReport> {
        self.cache.clear();
        import_csv(&mut self.graph, folder.as_ref())
    }

    /// Writes the graph into `folder` in the format of `neo4j-admin database import`, with a script that runs it.
    pub fn export_csv(&self, folder: impl AsRef<Path>) -> Result<CsvReport> {
        export_csv(self.graph(), folder.as_ref())
    }
}

impl Default for Database {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Database")
            .field("nodes", &self.graph.node_count())
            .field("relationships", &self.graph.relationship_count())
            .finish_non_exhaustive()
    }
}
