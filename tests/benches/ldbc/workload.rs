//! The nine statements, and the ids to run them with.

use fastrand::Rng;
use ogo_query::Database;

/// How often each statement runs. The first run is not timed.
pub const RUNS: usize = 201;

pub struct Task {
    pub name: String,
    pub statement: String,
    pub parameters: Vec<Vec<(&'static str, i64)>>,
    /// For an update: a query whose answer sums up the relationships that it changes.
    pub check: Option<String>,
}

/// A name, then the start's label, the type, the end's label, and the key of the date.
const UPDATED: [[&str; 5]; 4] = [
    ["likes-post", "Person", "LIKES", "Post", "creationDate"],
    ["likes-comment", "Person", "LIKES", "Comment", "creationDate"],
    ["has-member", "Forum", "HAS_MEMBER", "Person", "joinDate"],
    ["knows", "Person", "KNOWS", "Person", "creationDate"],
];

pub fn tasks(db: &mut Database) -> Vec<Task> {
    let mut sampler = Sampler { db, rng: Rng::with_seed(1) };
    let profile = "MATCH (p:Person {id: $id})-[:IS_LOCATED_IN]->(c:Place) \
        RETURN p.firstName, p.lastName, p.birthday, p.locationIP, p.browserUsed, c.id, c.name, p.gender, p.creationDate";
    let creator = "MATCH (:Comment {id: $id})-[:HAS_CREATOR]->(p:Person) RETURN p.id, p.firstName, p.lastName";
    let mut tasks = vec![
        sampler.read("person's profile", "Person", profile),
        sampler.read("comment's creator", "Comment", creator),
    ];
    tasks.extend(UPDATED.map(|updated| sampler.create(updated)));
    tasks.extend(UPDATED[..3].iter().map(|&updated| sampler.delete(updated)));
    tasks
}

struct Sampler<'a> {
    db: &'a mut Database,
    rng: Rng,
}

impl Sampler<'_> {
    fn read(&mut self, name: &str, label: &str, statement: &str) -> Task {
        let parameters = self.ids(label).into_iter().map(|id| vec![("id", id)]).collect();
        Task { name: name.into(), statement: statement.into(), parameters, check: None }
    }

    fn create(&mut self, updated: [&str; 5]) -> Task {
        let [name, start, type_name, end, key] = updated;
        let pairs = self.ids(start).into_iter().zip(self.ids(end));
        Task {
            name: format!("create {name}"),
            statement: format!(
                "MATCH (a:{start} {{id: $a}}), (b:{end} {{id: $b}}) CREATE (a)-[:{type_name} {{{key}: $date}}]->(b)"
            ),
            parameters: pairs.map(|(a, b)| vec![("a", a), ("b", b), ("date", self.rng.i64(0..1 << 40))]).collect(),
            check: Some(check(updated)),
        }
    }

    fn delete(&mut self, updated: [&str; 5]) -> Task {
        let [name, start, type_name, end, _] = updated;
        let pairs: Vec<(i64, i64)> =
            self.sample(&format!("MATCH (a:{start})-[:{type_name}]->(b:{end}) RETURN a.id, b.id"));
        Task {
            name: format!("delete {name}"),
            statement: format!("MATCH (:{start} {{id: $a}})-[r:{type_name}]->(:{end} {{id: $b}}) DELETE r"),
            parameters: pairs.into_iter().map(|(a, b)| vec![("a", a), ("b", b)]).collect(),
            check: Some(check(updated)),
        }
    }

    fn ids(&mut self, label: &str) -> Vec<i64> {
        self.sample(&format!("MATCH (n:{label}) RETURN n.id"))
    }

    fn sample<T: ogo_query::FromRow>(&mut self, query: &str) -> Vec<T> {
        let mut rows = self.db.query(query, []).and_then(|output| output.all()).expect("the data is LDBC's");
        self.rng.shuffle(&mut rows);
        rows.truncate(RUNS);
        assert_eq!(rows.len(), RUNS, "too few rows from {query}");
        rows
    }
}

fn check([_, start, type_name, end, key]: [&str; 5]) -> String {
    format!(
        "MATCH (a:{start})-[r:{type_name}]->(b:{end}) \
         RETURN count(*), sum((a.id % 1009) * (b.id % 1013)), sum(r.{key} % 1000003)"
    )
}
