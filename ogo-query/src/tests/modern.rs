//! The Cypher of Neo4j 5 and 25 that came after the TCK.

use super::language::check;

#[test]
fn a_groups_variables_are_single_inside_it_and_lists_outside() {
    check(&[
        (
            "MATCH ({name: 'Ann'}) ((a)-[r:KNOWS]->(b))+ (:Robot) RETURN [n IN a | n.name], [n IN b | n.name], size(r)",
            "['Ann', 'Bob'], ['Bob', 'Cog'], 2",
        ),
        ("MATCH ((a)-->(b) WHERE a.age < b.age)+ RETURN size(a)", "1"),
        ("MATCH (s:Admin) ((a)-->(b)){0} (t) RETURN a, b, s = t", "[], [], true"),
        ("MATCH (s {name: 'Ann'}) (()-->(b WHERE b.age > s.age))+ (t) RETURN t.name", "'Bob'"),
        ("MATCH (s) (()-->(b WHERE b.name <= t.name))+ (t:Admin) RETURN s.name", "'Ann'"),
        ("MATCH (n) WHERE (:Person {age: 30}) (()-[:KNOWS]->(:!Robot))+ (n) RETURN n.name", "'Bob'"),
        ("MATCH (n) WHERE (n)-[:KNOWS]->{2}() RETURN n.name", "'Ann'"),
        ("MATCH ((a)-->(b) WHERE b:Admin) RETURN a.name", "'Ann'"),
        ("MATCH ((a)-->(b))+ WHERE a.age > 0 RETURN a", "InvalidArgumentType"),
        ("MATCH (a) ((a)-->(b))+ RETURN a", "VariableAlreadyBound"),
        ("MATCH ((a)-->(b))+ (a) RETURN a", "VariableTypeConflict"),
        ("MATCH ((a))+ RETURN a", "UnexpectedSyntax"),
        ("MATCH (a) (b) RETURN a", "UnexpectedSyntax"),
        ("CREATE (a) (()-[:R]->()){2} (b)", "UnexpectedSyntax"),
    ]);
}

#[test]
fn a_selector_chooses_after_the_paths_own_conditions_and_before_the_where() {
    check(&[
        ("MATCH p = SHORTEST 1 ({name: 'Ann'})-->+(:Robot) RETURN length(p)", "1"),
        ("MATCH p = SHORTEST 5 PATHS ({name: 'Ann'})-->+(:Robot) RETURN length(p)", "1; 2"),
        ("MATCH p = ANY SHORTEST ({name: 'Ann'})-->+(:Robot) WHERE length(p) > 1 RETURN p", ""),
        ("MATCH ANY SHORTEST (p = ({name: 'Ann'})-->+(:Robot) WHERE length(p) > 1) RETURN length(p)", "2"),
        ("MATCH p = ALL SHORTEST PATHS (a:Admin)--+(a) RETURN length(p)", "3; 3"),
        ("MATCH p = SHORTEST 2 GROUPS (:Admin)--+(:Robot) RETURN length(p)", "1; 2"),
        ("MATCH ALL (:Admin)--+(:Robot) RETURN count(*)", "2"),
        ("MATCH (a:Robot) OPTIONAL MATCH p = ANY (a)-->+(b) RETURN p, b", "null, null"),
        ("MATCH ANY ({name: 'Ann'})-->+(via:Admin)-[r]->(b) RETURN via.name, r.since, b.name", "'Bob', 2010, 'Cog'"),
        ("MATCH SHORTEST 0 (a)-->+(b) RETURN a", "InvalidArgumentValue"),
        ("MATCH ANY (a)-->+(b), (b)-->(c) RETURN a", "InvalidClauseComposition"),
        ("MATCH REPEATABLE ELEMENTS ANY (a)-->{2}(b), ANY (a)-->{1,3}(b) RETURN b.name", "'Cog'"),
    ]);
}

#[test]
fn modes_say_what_may_repeat() {
    check(&[
        ("MATCH DIFFERENT RELATIONSHIPS (a:Admin)--{2}(a) RETURN count(*)", "0"),
        ("MATCH REPEATABLE ELEMENTS (a:Admin)--{2}(a) RETURN count(*)", "2"),
        ("MATCH REPEATABLE ELEMENTS (:Admin)-[r]-()-[r]-(b) RETURN DISTINCT b.name", "'Bob'"),
        ("MATCH REPEATABLE ELEMENTS (a)-->+(b) RETURN a", "InvalidRelationshipPattern"),
        ("MATCH REPEATABLE ELEMENTS ACYCLIC (a)-->(b) RETURN a", "UnexpectedSyntax"),
        ("MATCH TRAIL (:Admin)--+() RETURN count(*)", "6"),
        ("MATCH p = ACYCLIC (:Admin)--+() RETURN count(*)", "4"),
        ("MATCH p = ANY SHORTEST ACYCLIC (a:Admin)--+(a) RETURN p", ""),
    ]);
}

#[test]
fn let_filter_and_finish_are_clauses() {
    check(&[
        ("MATCH (n:Person) LET next = n.age + 1, name = n.name FILTER next > 35 RETURN n.age, name", "40, 'Bob'"),
        ("MATCH (n) OPTIONAL MATCH (n)-[:OWNS]->(m) FILTER WHERE m IS NOT NULL RETURN n.name", "'Ann'"),
        ("MATCH p = shortestPath(({name: 'Ann'})-[*]->(:Robot)) FILTER length(p) > 1 RETURN p", ""),
        ("MATCH (n) LET n = 1 RETURN n", "VariableAlreadyBound"),
        ("LET a = 1, b = a RETURN b", "UndefinedVariable"),
        ("MATCH (n) LET c = count(*) RETURN c", "InvalidAggregation"),
        ("MATCH (n) FINISH", ""),
        ("INSERT (:New) FINISH; MATCH (n:New) RETURN count(n)", "1"),
        ("FINISH RETURN 1", "InvalidClauseComposition"),
        ("WITH 1 AS let, 2 AS filter, 3 AS next, 4 AS finish, 5 AS is RETURN let + filter + next + finish + is", "15"),
        ("OPTIONAL CALL db.labels() YIELD label WHERE label = '' RETURN label", "null"),
    ]);
}

#[test]
fn next_hands_on_a_whole_table() {
    check(&[
        ("MATCH (n:Person) RETURN n, n.age AS age NEXT MATCH (n)-->() RETURN sum(age)", "100"),
        ("MATCH (n) RETURN n.name AS name NEXT RETURN n", "UndefinedVariable"),
        ("RETURN 1 + 1 NEXT RETURN 2", "NoExpressionAlias"),
        ("RETURN 1 AS x UNION ALL RETURN 1 AS x NEXT RETURN count(x)", "2"),
        ("UNWIND [1, 2, 3] AS x RETURN x NEXT RETURN min(x) AS y UNION RETURN max(x) AS y", "1; 3"),
        ("UNWIND [1, 2] AS x CREATE (:New) NEXT MATCH (n:New) RETURN count(*)", "2"),
        ("MATCH (n:Admin) CALL (n) { RETURN 1 AS one NEXT RETURN n.age + one AS next } RETURN next", "41"),
        ("{ RETURN 1 AS x NEXT RETURN x + 1 AS x } UNION ALL { RETURN 3 AS x UNION RETURN 3 AS x }", "2; 3"),
        ("MATCH (n) RETURN n NEXT WHEN n.age > 35 THEN RETURN count(*) AS k WHEN n:Person THEN RETURN 7 AS k", "7; 1"),
        ("MATCH (n) CALL (n) { WHEN n:Robot THEN SET n.age = 0 ELSE SET n.age = 1 } RETURN sum(n.age)", "2"),
    ]);
}

#[test]
fn labels_can_follow_is_or_be_computed() {
    check(&[
        (
            "MATCH (a IS Person&!Admin)-[r IS OWNS]->(IS Robot) RETURN a.name, r IS OWNS, a IS NOT Admin",
            "'Ann', true, true",
        ),
        ("MATCH (n) WHERE n IS LABELED Admin|Robot AND (n IS Person)-->() RETURN n.name", "'Bob'"),
        ("CREATE (n IS New) SET n IS Old REMOVE n IS New RETURN labels(n)", "['Old']"),
        ("UNWIND ['Admin', 'Nobody', 'Robot'] AS l MATCH (n:$(l)) RETURN n.name", "'Bob'; 'Cog'"),
        (
            "WITH ['Person', 'Admin'] AS l RETURN COUNT { (:$(l)) }, COUNT { (:$any(l)) }, COUNT { (:!$all(l)) }",
            "1, 2, 2",
        ),
        ("WITH [] AS l RETURN COUNT { (:$all(l)) }, COUNT { (:$any(l)) }, COUNT { ()-[:$(l)]->() }", "3, 0, 3"),
        ("WITH 'KNOWS' AS t MATCH ({name: 'Ann'})-[:$(t)*]->(n) RETURN n.name", "'Bob'; 'Cog'"),
        ("MATCH (n:$('Admin')) RETURN n:$(labels(n)), n:$any(['A', 'B'])", "true, false"),
        (
            "WITH ['A', 'B', 'A'] AS l, 'T' AS t CREATE (n:$(l):C)-[r:$(t)]->() SET n:$(t) REMOVE n:$(l[0]) RETURN labels(n), type(r)",
            "['B', 'C', 'T'], 'T'",
        ),
        ("UNWIND ['A', 'A', 'B'] AS l MERGE (n:$(l)) MERGE (n)-[r:$(l)]->(n) RETURN count(DISTINCT r)", "2"),
        ("WITH null AS l MATCH (n:$(l)) RETURN n", "InvalidArgumentType"),
        ("WITH ['A', 'B'] AS t CREATE ()-[:$(t)]->()", "NoSingleRelationshipType"),
        ("WITH ['A'] AS l CREATE (:$any(l))", "UnexpectedSyntax"),
    ]);
}

#[test]
fn prefixes_and_index_commands_change_nothing() {
    check(&[
        ("CYPHER 25 RETURN 1", "1"),
        ("CYPHER 5 runtime=slotted RETURN 1", "1"),
        ("EXPLAIN CYPHER 25 RETURN 1", "'Project 1'"),
        ("CYPHER 4 RETURN 1", "UnexpectedSyntax"),
        ("CREATE INDEX names IF NOT EXISTS FOR (n:Person) ON (n.name, n.age)", ""),
        ("CREATE TEXT INDEX IF NOT EXISTS FOR ()-[r:KNOWS]-() ON (r.since) OPTIONS {}", ""),
        ("CREATE LOOKUP INDEX FOR (n) ON EACH labels(n)", ""),
        ("DROP INDEX names IF EXISTS", ""),
        ("CALL db.awaitIndexes(300)", ""),
        ("CREATE index = (n:New) RETURN length(index)", "0"),
    ]);
}

#[test]
fn functions_follow_neo4j() {
    check(&[
        (
            "RETURN trim(LEADING 'x' FROM 'xax'), trim(TRAILING FROM ' a '), trim(BOTH 'x' FROM 'xax'), trim('x' FROM 'xa')",
            "'ax', ' a', 'a', 'a'",
        ),
        (
            "WITH ' a' AS both, 'b ' AS from RETURN trim(both), trim(from), trim(FROM from), trim(null FROM 'a')",
            "'a', 'b', 'b', null",
        ),
        (
            "RETURN coll.distinct([1, null, 1.0, null]), coll.sort([2, null, 'a', 1]), coll.max([1, 'a', 2.5]), coll.min([])",
            "[1, null], ['a', 1, 2, null], 2.5, null",
        ),
        (
            "WITH [1, [2, [3]]] AS l RETURN coll.flatten(l), coll.flatten(l, 9), coll.indexOf(l, 1), coll.indexOf(l, 2)",
            "[1, 2, [3]], [1, 2, 3], 0, -1",
        ),
        ("RETURN coll.insert([1], 1, null), coll.remove([1, 2], 0), coll.insert(null, 0, 1)", "[1, null], [2], null"),
        ("RETURN coll.remove([1], 1)", "NumberOutOfRange"),
        ("UNWIND [1, 2] AS x RETURN collect_list(x), ceiling(0.5), ln(1), tanh(0)", "[1, 2], 1.0, 0.0, 0.0"),
        ("RETURN time('08:40') + '-' + time('09:34'), toString(time('08:40'))", "'08:40:00Z-09:34:00Z', '08:40Z'"),
        (r"RETURN '٣' =~ '\\d', 'é' =~ '\\w', '<a>' =~ '\\<a\\>'", "false, false, true"),
    ]);
}

#[test]
fn the_schema_and_the_language_can_be_listed() {
    check(&[
        (
            "CREATE (:Robot {name: 1, parts: ['a']}); CALL db.schema.nodeTypeProperties()
             YIELD nodeType, propertyName, propertyTypes, mandatory WHERE nodeType = ':`Robot`'",
            "':`Robot`', 'name', ['Long', 'String'], true; ':`Robot`', 'parts', ['StringArray'], false",
        ),
        ("CALL db.schema.relTypeProperties()", "':`KNOWS`', 'since', ['Long'], true; ':`OWNS`', null, null, false"),
        (
            "CALL db.schema.visualization() YIELD nodes, relationships RETURN size(nodes), last(relationships)",
            "3, {end: 'Robot', name: 'OWNS', start: 'Person'}",
        ),
        ("SHOW FUNCTIONS WHERE name = 'pi'", "'pi', 'Trigonometric', 'The number pi.'"),
        ("SHOW BUILT IN FUNCTIONS YIELD name AS n, aggregating ORDER BY n LIMIT 6 WHERE aggregating RETURN n", ""),
        ("SHOW ALL FUNCTIONS YIELD name WHERE name STARTS WITH 'coll.' RETURN count(*)", "8"),
        ("SHOW USER DEFINED FUNCTIONS YIELD *", ""),
        ("SHOW PROCEDURES YIELD name, mode WHERE name ENDS WITH 'labels'", "'db.labels', 'READ'"),
    ]);
}
