//! The macros.

/// Checks a statement's syntax and variables during the build, and gives a `&'static Statement` that is parsed and
/// planned once for its call site.
///
/// ```no_run
/// let words = vec![String::from("one")];
/// let len: usize = ogo_agent::query(&words, ogo_agent::cypher!("RETURN $root.len"))?.one()?;
/// # Ok::<(), ogo_agent::Error>(())
/// ```
///
/// A mistake is a compile error at the literal:
///
/// ```compile_fail
/// ogo_agent::cypher!("MATCH (n) RETURN m");
/// ```
#[macro_export]
macro_rules! cypher {
    ($text:literal $(,)?) => {
        $crate::internal::cypher!(crate = $crate::ogo_query, $text)
    };
}

/// Panics unless an invariant holds of what a root reaches, or with `unbounded:` of the whole process.
///
/// A statement whose only column is `ok` holds when it returns at least one row and every row is `true`. Any other
/// lists violations, and holds when it returns no rows. A part that can never match, such as a misspelt label, also
/// panics. A literal is checked during the build, as by [`cypher!`]. Arguments follow, by position or by name.
///
/// ```no_run
/// use ogo_agent::assert_heap;
///
/// struct Link { id: u32, next: Option<Box<Link>> }
/// let list = Link { id: 1, next: Some(Box::new(Link { id: 2, next: None })) };
///
/// assert_heap!(&list, "MATCH (n:Link)-[:next*]->(n) RETURN n");
/// assert_heap!(&list, "MATCH (n:Link) RETURN count(n) <= $most AS ok", most = 10);
/// assert_heap!(unbounded: "MATCH (n:Link) WHERE NOT ogo.reachable(n) RETURN n");
/// assert_heap!(unbounded: "CALL ogo.escapes($1) YIELD holder, target RETURN holder, target", &list);
/// ```
///
/// ```compile_fail
/// ogo_agent::assert_heap!(&1, "MATCH (n) RETURN m");
/// ```
#[macro_export]
macro_rules! assert_heap {
    (unbounded: $($query:tt)+) => {
        $crate::internal::assert_unbounded($crate::__query!($($query)+))
    };
    ($root:expr, $($query:tt)+) => {
        $crate::internal::assert_bounded($root, $crate::__query!($($query)+))
    };
}

/// A statement and its arguments, as a [`Query`](crate::Query).
#[doc(hidden)]
#[macro_export]
macro_rules! __query {
    (@ $query:expr $(,)?) => { $query };
    (@ $query:expr, $name:ident = $value:expr $(, $($rest:tt)*)?) => {
        $crate::__query!(@ $query.param(::core::stringify!($name), $value) $(, $($rest)*)?)
    };
    (@ $query:expr, $value:expr $(, $($rest:tt)*)?) => { $crate::__query!(@ $query.arg($value) $(, $($rest)*)?) };
    ($text:literal $(, $($rest:tt)*)?) => { $crate::__query!(@ $crate::Query::new($crate::cypher!($text)) $(, $($rest)*)?) };
    ($query:expr $(, $($rest:tt)*)?) => { $crate::__query!(@ $crate::Query::new($query) $(, $($rest)*)?) };
}
