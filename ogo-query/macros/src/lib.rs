//! Cypher statements that are checked during the build.

use proc_macro::TokenStream;
use quote::quote;
use syn::parse::{Parse, ParseStream};
use syn::{LitStr, Path, Token, parse_macro_input, parse_quote};

/// Checks a statement's syntax and variables during the build, and gives a `&'static ogo_query::Statement`.
///
/// The statement is prepared once, when its call site first runs.
///
/// ```
/// use ogo_query_macros::cypher;
///
/// let double = || cypher!("RETURN $n * 2");
/// assert!(std::ptr::eq(double(), double()));
///
/// let output = ogo_query::Database::new().execute(double(), [("n", 21.into())])?;
/// assert_eq!(output.one::<i64>()?, 42);
/// # Ok::<(), ogo_query::Error>(())
/// ```
///
/// A mistake is a compile error at the literal:
///
/// ```compile_fail
/// ogo_query_macros::cypher!("MATCH (n) RETURN m");
/// ```
///
/// Where `ogo_query` goes by another path, as inside another crate's macro, give that path first:
///
/// ```
/// use ogo_query as engine;
///
/// assert!(ogo_query_macros::cypher!(crate = engine, "CREATE ()").is_updating());
/// ```
#[proc_macro]
pub fn cypher(input: TokenStream) -> TokenStream {
    let Call { engine, literal } = parse_macro_input!(input);
    if let Some(message) = mistake(&literal.value()) {
        return syn::Error::new(literal.span(), message).into_compile_error().into();
    }
    quote!({
        static STATEMENT: ::std::sync::LazyLock<#engine::Statement> = ::std::sync::LazyLock::new(|| {
            #engine::Statement::parse(#literal).expect("the statement was checked during the build")
        });
        ::std::sync::LazyLock::force(&STATEMENT)
    })
    .into()
}

struct Call {
    engine: Path,
    literal: LitStr,
}

impl Parse for Call {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let mut engine = parse_quote!(::ogo_query);
        if input.parse::<Option<Token![crate]>>()?.is_some() {
            input.parse::<Token![=]>()?;
            engine = input.parse()?;
            input.parse::<Token![,]>()?;
        }
        let literal = input.parse()?;
        input.parse::<Option<Token![,]>>()?;
        Ok(Self { engine, literal })
    }
}

/// What is wrong with a statement. The compiler can only point at a whole literal, so this marks the place in it.
fn mistake(text: &str) -> Option<String> {
    let error = ogo_query::Statement::parse(text).err()?;
    let Some(span) = error.span() else { return Some(error.to_string()) };
    let start = text[..span.start].rfind('\n').map_or(0, |newline| newline + 1);
    let line = text[start..].lines().next().unwrap_or_default().replace('\t', " ");
    let indent = " ".repeat(text[start..span.start].chars().count());
    let marks = "^".repeat(text[span].chars().take_while(|&c| c != '\n').count().max(1));
    Some(format!("{error}\n{line}\n{indent}{marks}"))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_mistake_is_marked_on_its_own_line_of_the_literal() {
        let message = super::mistake("MATCH (n)\nRETURN 'é', nope\nLIMIT 1").unwrap();
        assert!(message.ends_with("\nRETURN 'é', nope\n            ^^^^"), "{message}");
    }
}
