//! Matching a regular expression in a way that a timeout can stop.

use regex::Regex;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::{Anchored, Input};

use crate::error::Result;
use crate::limits::Budget;

/// A byte costs at most a pass over the compiled pattern, whose size is limited, so this many are soon done.
const BYTES_PER_CHECK: usize = 256;

pub(super) struct Matcher {
    /// It matches only whole texts.
    regex: Regex,
    /// The same pattern for long texts, once there was one. `regex` cannot be stopped half way.
    stepper: Option<Box<(DFA, Cache)>>,
}

impl Matcher {
    pub fn new(regex: Regex) -> Self {
        Self { regex, stepper: None }
    }

    pub fn is_match(&mut self, text: &str, budget: &Budget<'_>) -> Result<bool> {
        let stepped = if text.len() > BYTES_PER_CHECK { self.step_through(text, budget)? } else { None };
        Ok(stepped.unwrap_or_else(|| self.regex.is_match(text)))
    }

    /// `None` where the automaton cannot tell, as at a Unicode word boundary in text that is not ASCII.
    fn step_through(&mut self, text: &str, budget: &Budget<'_>) -> Result<Option<bool>> {
        if self.stepper.is_none() {
            let config = DFA::config().unicode_word_boundary(true).skip_cache_capacity_check(true);
            let automaton = DFA::builder().configure(config).build(self.regex.as_str()).ok();
            self.stepper = automaton.map(|automaton| Box::new((automaton.clone(), automaton.create_cache())));
        }
        let Some((automaton, cache)) = self.stepper.as_deref_mut() else { return Ok(None) };
        let start = automaton.start_state_forward(cache, &Input::new(text).anchored(Anchored::Yes));
        let Ok(mut state) = start else { return Ok(None) };
        for bytes in text.as_bytes().chunks(BYTES_PER_CHECK) {
            budget.poll()?;
            match bytes.iter().try_fold(state, |state, &byte| automaton.next_state(cache, state, byte)) {
                Ok(next) if next.is_dead() => return Ok(Some(false)),
                Ok(next) if !next.is_quit() => state = next,
                _ => return Ok(None),
            }
        }
        Ok(automaton.next_eoi_state(cache, state).ok().map(|end| end.is_match()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_text_matches_as_it_would_in_one_go() {
        let (mut random, budget) = (fastrand::Rng::with_seed(1), Budget::new(None, None, None));
        for pattern in ["a.*", ".*ab", "(a|b| |é)*", "[ab ]*", r".*\bb\b.*", "(?i).*A.{3}", "a|a.*", ".*?"] {
            let regex = Regex::new(&format!(r"\A(?:{pattern})\z")).unwrap();
            let mut matcher = Matcher::new(regex.clone());
            for round in 0..40 {
                let letters = &['a', 'b', ' ', 'é'][..3 + round % 2];
                let text: String =
                    (0..random.usize(300..700)).map(|_| letters[random.usize(..letters.len())]).collect();
                assert_eq!(matcher.is_match(&text, &budget).unwrap(), regex.is_match(&text), "{pattern} on {text}");
            }
        }
    }
}
