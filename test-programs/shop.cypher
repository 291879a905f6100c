// there is exactly one Config
MATCH (c:Config) RETURN count(c) = 1 AS ok;

// nobody is in debt
MATCH (u:User) WHERE u.credit < 0 RETURN u;

// lower prices lie to the left
MATCH (p:Price)-[:left]->()-[:left|right*0..]->(below:Price)
WHERE below.cents >= p.cents
RETURN p.cents AS above, below;
