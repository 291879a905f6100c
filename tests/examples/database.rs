//! Reads what the embedded database redb keeps to itself: a transaction's tables, and the readers that pin old pages.
//!
//! `cargo run -p ogo-tests --example database`

use ogo_agent::{Query, assert_heap, query};
use redb::backends::InMemoryBackend;
use redb::{Database, ReadableTableMetadata, TableDefinition};

const USERS: TableDefinition<u32, &str> = TableDefinition::new("users");
const ORDERS: TableDefinition<u32, u32> = TableDefinition::new("orders");

const OPEN_TABLES: &str = "MATCH (:TableNamespace)-[:open_tables]->(map) UNWIND map.keys AS name RETURN name";
const UNCOMMITTED: &str =
    "MATCH (:TableTreeMut)-[:pending_table_updates]->()-[r:item]->(update) RETURN r.key, update.1";
const READERS: &str = "MATCH (:TransactionTracker)-[:state]->()-[:live_read_transactions]->(counts)
    RETURN reduce(sum = 0, count IN counts.items | sum + count)";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let database = Database::builder().create_with_backend(InMemoryBackend::new())?;
    let readers = [database.begin_read()?, database.begin_read()?];
    let transaction = database.begin_write()?;
    let mut users = transaction.open_table(USERS)?;
    for (id, name) in (0..).zip(["ann", "bob", "cy"]) {
        users.insert(id, name)?;
    }
    let inserted = users.len()?;
    drop(users);
    let _orders = transaction.open_table(ORDERS)?;

    let open: Vec<String> = query(&transaction, OPEN_TABLES)?.all()?;
    let uncommitted: Vec<(String, u64)> = query(&transaction, UNCOMMITTED)?.all()?;
    let reading: usize = query(&database, READERS)?.one()?;
    println!("open tables: {open:?}\nuncommitted tables and their lengths: {uncommitted:?}\nreaders: {reading}");
    assert_eq!((open, uncommitted, reading), (vec!["orders".into()], vec![("users".into(), inserted)], readers.len()));

    // ogo cannot read all of redb's page store, so it cannot rule out another tracker there.
    let writing = "MATCH (t:TransactionTracker) RETURN t.state.live_write_transaction IS NOT NULL AS ok";
    assert_heap!(&database, Query::new(writing).allow_gaps());
    Ok(())
}

#[test]
fn the_private_state_matches_what_was_done() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
