//! A chosen set of objects, with ordinary nodes and methods beside them.

mod notes;

use std::fmt;
use std::sync::Arc;

use ogo_query::Graph;
use rustc_hash::FxHashMap;

use self::notes::{Notebook, Notes};
use super::method::{Method, Methods, Registered};
use super::object::{Located, Object};
use super::query::Query;
use super::rows::Rows;
use super::runtime::Runtime;
use super::scene::Scene;
use crate::error::Result;
use crate::shape::{Place, ShapeId};

/// Objects to query together. It borrows them, and each query sees them as they are then.
///
/// `CREATE` makes ordinary nodes in it, which may point at the objects, and closures can be registered as methods.
///
/// ```no_run
/// struct Square { side: f64 }
///
/// let squares = vec![Square { side: 2.0 }, Square { side: 3.0 }];
/// let mut store = ogo_agent::Store::new();
/// store.capture_all(&squares)?;
/// store.method("area", |square: &Square| square.side * square.side);
///
/// store.query("MATCH (s:Square) WHERE s.area() > 5 CREATE (:Prize {rank: 1})-[:won_by]->(s)")?;
/// let winner: &Square = store.query("MATCH (:Prize)-[:won_by]->(s) RETURN s")?.object()?;
/// assert!(std::ptr::eq(winner, &squares[1]));
/// # Ok::<(), ogo_agent::Error>(())
/// ```
#[derive(Default)]
pub struct Store<'a> {
    /// The latest action of each kind on each object, with its turn.
    actions: FxHashMap<(Action, ShapeId, Place), (u64, Located)>,
    turns: u64,
    methods: Vec<Registered<'a>>,
    /// As the last query left them.
    notes: Option<Notes>,
    /// Whether the scene under the notes is still what a walk would give.
    is_current: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Action {
    Capture,
    CaptureAll,
    Remove,
}

impl<'a> Store<'a> {
    /// An empty store.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds one object. Its fields can be read, but patterns do not match what they hold.
    ///
    /// # Errors
    /// If the program was built without `debug = true`.
    pub fn capture<T: ?Sized + 'static>(&mut self, object: &'a T) -> Result<()> {
        self.note(Action::Capture, Object::new(object))
    }

    /// Adds an object and all that it reaches.
    ///
    /// # Errors
    /// As for [`capture`](Self::capture).
    pub fn capture_all<T: ?Sized + 'static>(&mut self, object: &'a T) -> Result<()> {
        self.note(Action::CaptureAll, Object::new(object))
    }

    /// Takes one object out, with its relationships, until it is captured again. What it reaches stays.
    ///
    /// # Errors
    /// As for [`capture`](Self::capture).
    pub fn remove<T: ?Sized + 'static>(&mut self, object: &'a T) -> Result<()> {
        self.note(Action::Remove, Object::new(object))?;
        // The object may be back by the next query, and its relationships must not be.
        if self.notes.as_ref().is_some_and(Notes::has_relationships) {
            self.refresh(Runtime::get()?, &[])?;
        }
        Ok(())
    }

    /// Lets queries call `closure` as `receiver.name(…)`. One name may have a closure for each type of receiver.
    ///
    /// It is given objects by the rules of [`Rows::object_of`].
    pub fn method<P>(&mut self, name: &str, closure: impl Method<P> + 'a) {
        self.methods.push(Registered::new(name, closure));
    }

    /// Runs a statement. It may change ordinary nodes and relationships, but no object.
    ///
    /// # Errors
    /// If the statement is wrong or fails. It has then changed nothing.
    pub fn query<'q>(&mut self, query: impl Into<Query<'q>>) -> Result<Rows<'q>>
    where
        'a: 'q,
    {
        let (query, runtime) = (query.into(), Runtime::get()?);
        let parameters = query.parameters(runtime)?;
        let mut notes = self.take_notes(runtime, parameters.objects())?;
        let scene = notes.scene.clone();
        let output = parameters.bind(&scene).and_then(|parameters| {
            let methods = Methods::new(&scene, &self.methods, query.is_trusted);
            query.execute(&parameters, |statement, options| {
                statement.run_mut(&mut Notebook::new(&mut notes, methods), options)
            })
        });
        self.notes = Some(notes);
        Ok(Rows::new(output?, Some(scene), query.is_trusted).announced())
    }

    fn note(&mut self, action: Action, object: Object<'a>) -> Result<()> {
        let object = object.locate(Runtime::get()?)?;
        self.actions.insert((action, object.shape, object.place), (self.turns, object));
        (self.turns, self.is_current) = (self.turns + 1, false);
        Ok(())
    }

    fn take_notes(&mut self, runtime: &Runtime, arguments: &[Located]) -> Result<Notes> {
        if !self.is_current {
            self.refresh(runtime, &[])?;
        }
        if self.notes.as_ref().is_some_and(|notes| !notes.scene.has_all(arguments)) {
            self.refresh(runtime, arguments)?;
        }
        Ok(self.notes.take().expect("a refresh leaves notes"))
    }

    /// Walks the objects again, and moves the ordinary nodes to the new graph.
    fn refresh(&mut self, runtime: &Runtime, outsiders: &[Located]) -> Result<()> {
        let mut actions: Vec<_> =
            self.actions.iter().map(|(&(action, ..), &(turn, object))| (turn, action, object)).collect();
        actions.sort_unstable_by_key(|&(turn, ..)| turn);
        let objects = actions.iter().map(|&(.., object)| object).chain(outsiders.iter().copied());
        let mut scene = Scene::walk(runtime, objects.collect())?;
        scene.static_starts = actions.len();
        let is_shown = members(&scene, actions.iter().map(|&(_, action, _)| action));
        let scene = Arc::new(scene.showing(is_shown));
        let is_current = outsiders.is_empty() && scene.is_frozen();
        (self.notes, self.is_current) = (Some(Notes::over(scene, self.notes.as_ref())?), is_current);
        Ok(())
    }
}

/// Which nodes are in the store after these actions on the scene's first objects. The latest action decides.
fn members(scene: &Scene, actions: impl DoubleEndedIterator<Item = Action> + ExactSizeIterator) -> Vec<bool> {
    let mut is_reached = vec![false; scene.node_bound() as usize];
    let mut decided = FxHashMap::default();
    for (action, &(_, node)) in actions.zip(&scene.starts).rev() {
        match (action, node) {
            (Action::CaptureAll, _) => scene.mark_reached(node, &mut is_reached),
            (_, Some(node)) if !is_reached[node.0 as usize] => {
                _ = decided.entry(node).or_insert(action == Action::Capture)
            }
            _ => {}
        }
    }
    decided.into_iter().for_each(|(node, is_member)| is_reached[node.0 as usize] = is_member);
    is_reached
}

impl fmt::Debug for Store<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store").finish_non_exhaustive()
    }
}
