//! The procedures that a case declares, each with a table of its arguments and results.

use super::feature::Step;
use crate::graph::{Extensions, Signature};
use crate::statement::literal::parse_literal;
use crate::{Result, Type, Value};

#[derive(Default)]
pub(super) struct Procedures {
    signatures: Vec<Signature>,
    tables: Vec<Vec<Vec<Value>>>,
}

impl Procedures {
    pub fn declared_by(steps: &[Step]) -> Self {
        let mut procedures = Self::default();
        for step in steps {
            let Some(declaration) = step.text.strip_prefix("there exists a procedure ") else { continue };
            let [name, parameters, _, outputs, ..] = declaration.split(['(', ')']).collect::<Vec<_>>()[..] else {
                panic!("cannot read {declaration}");
            };
            let signature = fields(parameters).fold(Signature::new(name), |it, (name, of)| it.parameter(name, of));
            procedures.signatures.push(fields(outputs).fold(signature, |it, (name, of)| it.output(name, of)));
            let row = |cells: &Vec<String>| cells.iter().map(|cell| parse_literal(cell).unwrap()).collect();
            procedures.tables.push(step.table.iter().skip(1).map(row).collect());
        }
        procedures
    }
}

fn fields(list: &str) -> impl Iterator<Item = (&str, Type)> {
    let field = |(name, of)| match of {
        "STRING?" => (name, Type::String),
        "INTEGER?" => (name, Type::Integer),
        "FLOAT?" => (name, Type::Float),
        "NUMBER?" => (name, Type::Number),
        _ => panic!("unknown type {of}"),
    };
    list.split(", ").filter_map(|field| field.split_once(" :: ")).map(field)
}

impl Extensions for Procedures {
    fn functions(&self) -> &[Signature] {
        &[]
    }

    fn call_function(&self, _: usize, _: &[Value]) -> Result<Value> {
        unreachable!("there are no functions")
    }

    fn procedures(&self) -> &[Signature] {
        &self.signatures
    }

    fn call_procedure(&self, index: usize, arguments: &[Value]) -> Result<Vec<Vec<Value>>> {
        Ok(self.tables[index].iter().filter_map(|row| row.strip_prefix(arguments)).map(<[_]>::to_vec).collect())
    }
}
