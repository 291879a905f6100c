//! Cypher over any graph.
