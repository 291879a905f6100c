//! Calling functions, methods and procedures.

use crate::error::Result;
use crate::exec::bindings::procedures;
use crate::exec::{Frame, Runtime};
use crate::functions::{catalog, wrong_argument};
use crate::graph::{Entity, Extensions, Signature, unknown_method};
use crate::limits::Reservation;
use crate::program::ProcedureCall;
use crate::program::expr::{Call, Callee};
use crate::value::{Type, Types, Value};

impl<'a> Runtime<'a> {
    pub(super) fn call(&self, call: &Call, arguments: &mut [Value]) -> Result<Value> {
        match &call.callee {
            Callee::Builtin(function) => function.call(self.context(), arguments),
            Callee::Temporal(function) => function.call(arguments, self.session.started),
            Callee::Extension(index) => {
                let (extensions, index) = (self.extensions(), self.session.bindings.functions[*index]);
                self.conform(&extensions.functions()[index], arguments)?;
                extensions.call_function(index, arguments)
            }
            Callee::Method if arguments[0].is_null() => Ok(Value::Null),
            Callee::Method => {
                let extensions = self.graph.extensions().ok_or_else(|| unknown_method(&call.name))?;
                extensions.call_method(&arguments[0], &call.name, &arguments[1..])
            }
        }
    }

    pub(in crate::exec) fn call_procedure(
        &self,
        call: &ProcedureCall,
        frame: &mut Frame,
    ) -> Result<(&'a Signature, Vec<Vec<Value>>)> {
        let bound = &self.session.bindings.procedures[call.procedure];
        let signature = &procedures(self.graph, bound.is_built_in)[bound.index];
        let span = &self.session.program.procedures[call.procedure].name.span;
        let mut arguments = self.eval_all(&call.arguments, frame)?;
        arguments.extend(bound.implicit.iter().cloned());
        let rows = self.conform(signature, &mut arguments).and_then(|()| match bound.is_built_in {
            true => catalog::call(self.context(), bound.index),
            false => self.extensions().call_procedure(bound.index, &arguments),
        });
        let (rows, mut memory) = (rows.map_err(|error| error.at(span))?, Reservation::new(self.session.budget));
        self.session.budget.check_time()?;
        rows.iter().try_for_each(|row| memory.add_row(row))?;
        Ok((signature, rows))
    }

    fn extensions(&self) -> &'a dyn Extensions {
        self.graph.extensions().expect("the statement was bound to this graph's extensions")
    }

    /// Checks arguments against a signature, and makes floats of integers where it takes floats.
    fn conform(&self, signature: &Signature, arguments: &mut [Value]) -> Result<()> {
        for ((_, expected), argument) in signature.parameters.iter().zip(arguments) {
            if let Some(float) = argument.as_float().filter(|_| *expected == Type::Float) {
                *argument = float.into();
            }
            if !Types::of(*expected).admits(argument) {
                return Err(wrong_argument(&signature.name, Types::of(*expected), argument));
            }
            Entity::of(argument).map(|entity| self.context().alive(entity)).transpose()?;
        }
        Ok(())
    }
}
