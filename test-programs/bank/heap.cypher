// nobody is in debt
MATCH (a:Account) WHERE a.credit < 0 RETURN a;

// no rate is negative
MATCH (r:Rate) WHERE r.percent < 0 RETURN r;
