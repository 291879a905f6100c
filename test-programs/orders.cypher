// Questions about orders.rs whose plain plans are quadratic, or worse. The program prints their answers in this order.

// a join of two collections
MATCH (a:App)-[:orders]->()-[:item]->(o:Order), (a)-[:customers]->()-[:item]->(c:Customer)
WHERE o.customer = c.id RETURN count(*);
// items with no match in a map
MATCH (o:Order) WHERE NOT (:App)-[:customers]->()-[:item]->(:Customer {id: o.customer}) RETURN count(*);
// a look-up of each key in a map
MATCH (a:App)-[:customers]->(m), (o:Order) MATCH (m)-[:item {key: o.customer}]->(c) RETURN count(*);
// a join on a computed key
MATCH (o:Order), (c:Customer) WHERE toLower(c.email) = o.contact RETURN count(*);
// an optional join
MATCH (a:App), (o:Order) OPTIONAL MATCH (a)-[:customers]->()-[r:item]->(c) WHERE r.key = o.customer RETURN count(c);
// a join after WITH
MATCH (o:Order), (c:Customer) WITH o.customer AS wanted, c.id AS id WHERE wanted = id RETURN count(*);
// a join of two searches
MATCH (a:App)-[:orders|item*]->(o:Order), (a)-[:customers|item*]->(c:Customer) WHERE o.customer = c.id RETURN count(*);
// pairs in one map that share a field
MATCH (:App)-[:customers]->(m)-[:item]->(c), (m)-[:item]->(d) WHERE c.name = d.name AND c.id < d.id RETURN count(*);
// neighbours in a `Vec`
MATCH (:App)-[:orders]->(v)-[i:item]->(o), (v)-[j:item]->(p)
WHERE j.index = i.index + 1 AND o.customer > p.customer RETURN count(*);
// a test against a list that each row builds
MATCH (a:App), (o:Order) WHERE NOT o.customer IN [(a)-[:customers]->()-[:item]->(c) | c.id] RETURN count(*);
// a search of one collection for each item of another
MATCH (a:App) UNWIND a.orders AS o FILTER any(c IN a.customers WHERE c.id = o.customer) RETURN count(*);
// a join of two unwound collections
MATCH (a:App) UNWIND a.orders AS o UNWIND a.customers AS c FILTER c.id = o.customer RETURN count(*);

// a shortest path to each node of a tree
MATCH (a:App), (t:Tree) MATCH p = shortestPath((a)-[*]->(t)) RETURN max(length(p));
// the trails to one value, beside a tree with parent pointers
MATCH (a:App)-[*]->(c:Customer {id: 5}) RETURN c.id;
// a shortest path from the roots to each value
MATCH p = shortestPath((:ogo::Root)-[*]->(c:Customer)) RETURN min(length(p));
// a shortest path to each node of a list
MATCH (a:App), (l:Link) RETURN max(length(shortestPath((a)-[*]->(l))));
// all shortest paths to each node of a tree
MATCH p = allShortestPaths((:App)-[*]->(:Tree)) RETURN max(length(p));
// SHORTEST to each node of a list
MATCH p = SHORTEST 1 (:App)-->+(:Link) RETURN max(length(p));
// ALL SHORTEST between known nodes
MATCH (t:Tree), (a:App) MATCH p = ALL SHORTEST (a)-->+(t) RETURN count(p);
// a search back to one node from each of many
MATCH (first:Link {id: 0}), (l:Link) MATCH p = shortestPath((l)-[:prev*0..]->(first)) RETURN count(*);
// why each node of a tree is alive
MATCH (t:Tree) OPTIONAL MATCH p = shortestPath((:ogo::Root)-[*]->(t))
WITH t, min(length(p)) AS distance RETURN count(distance);

// the ends of a group of two hops
MATCH (:Tree) (()-[:kids]->()-[:item]->(t WHERE t.id <> 2))+ (end) WHERE end.id > 0 WITH DISTINCT end
MATCH (:App)-[:tree]->(root) WHERE (root) (()-[:kids]->()-[:item]->(t WHERE t.id <> 2))+ (end) RETURN count(*);
// what is owned only through one node
MATCH (t:Tree) WHERE NOT EXISTS { (:App) (()-[r WHERE r.owns]->(n WHERE NOT (n:Tree AND n.id = 2)))+ (t) } RETURN count(*);
// the ends of a group that takes one type twice
MATCH (:Link {id: 0}) (()-[:next]->()-[:next]->())+ (l) RETURN count(DISTINCT l);
// cycles of a group
MATCH (t:Tree) (()-[:kids]->()-[:item]->())+ (t) RETURN count(*);
