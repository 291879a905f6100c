//! Random programs that move and drop values in every way, and count those that are left.

use fastrand::Rng;

use crate::repository;

const STEPS: usize = 24;
const MAKERS: [&str; 3] = ["named()", "bare()", "boxed()"];

/// How to put the value `_` into a container, and take it out of the container `_`.
const CONTAINERS: [(&str, &str); 13] = [
    ("vec![_].into_iter()", "_.next().unwrap()"),
    ("[_].into_iter()", "_.next_back().unwrap()"),
    ("Some(_)", "_.unwrap()"),
    ("Some(_)", "_.take().unwrap()"),
    ("vec![_]", "_.pop().unwrap()"),
    ("vec![_]", "_.into_iter().next().unwrap()"),
    ("Box::new(_)", "*_"),
    ("Rc::new(_)", "Rc::try_unwrap(_).ok().unwrap()"),
    ("RefCell::new(_)", "_.into_inner()"),
    ("Maybe::One(_)", "if let Maybe::One(one) = _ { one } else { panic!() }"),
    ("[_]", "{ let [only] = _; only }"),
    ("Pair { left: _, right: bare() }", "_.left"),
    ("(named(), _)", "_.1"),
];

/// An expression that gives up its value, and the containers around that, the innermost first.
type Value = (String, Vec<usize>);

struct Author {
    rng: Rng,
    names: usize,
    is_async: bool,
}

impl Author {
    fn take(&mut self, scope: &mut Vec<Value>) -> Value {
        if scope.is_empty() || self.rng.u8(..10) < 3 {
            (MAKERS[self.rng.usize(..MAKERS.len())].into(), Vec::new())
        } else {
            scope.swap_remove(self.rng.usize(..scope.len()))
        }
    }

    fn bind(&mut self, scope: &mut Vec<Value>, (expression, containers): Value) -> String {
        self.names += 1;
        scope.push((format!("v{}", self.names), containers));
        format!("let mut v{} = {expression};\n", self.names)
    }

    /// A few statements, one of which may call the function `next`.
    fn block(&mut self, scope: &mut Vec<Value>, next: Option<usize>, depth: usize) -> String {
        let outer: Vec<_> = scope.iter().map(|(name, _)| name.clone()).collect();
        let len = self.rng.usize(2..14 >> depth);
        let call_at = self.rng.usize(len / 2..len);
        let statement = |position| match next.filter(|_| position == call_at) {
            Some(next) => self.call(scope, next, depth),
            None => self.statement(scope, depth),
        };
        let text = (0..len).map(statement).collect();
        scope.retain(|(name, _)| outer.contains(name));
        text
    }

    fn statement(&mut self, scope: &mut Vec<Value>, depth: usize) -> String {
        if self.is_async && self.rng.u8(..4) == 0 {
            // A future keeps room for what was borrowed, even after it has moved.
            let borrowed = self.rng.choice(scope.iter()).map_or("()", |(name, _)| name);
            return format!("async {{ black_box(&{borrowed}); }}.await;\n");
        } else if depth < 2 && self.rng.u8(..8) == 0 {
            return format!("if black_box({}) {{\n{}}}\n", self.rng.bool(), self.block(scope, None, depth + 1));
        }
        let (value, mut containers) = self.take(scope);
        let expression = match self.rng.u8(..10) {
            0 => return format!("drop({value});\n"),
            1 => format!("pass({value})"),
            2..5 if containers.len() < 2 => {
                containers.push(self.rng.usize(..CONTAINERS.len()));
                CONTAINERS[containers[containers.len() - 1]].0.replacen('_', &value, 1)
            }
            5.. => containers.pop().map_or(value.clone(), |outermost| unwrapped(outermost, &value)),
            _ => value,
        };
        self.bind(scope, (expression, containers))
    }

    fn call(&mut self, scope: &mut Vec<Value>, next: usize, depth: usize) -> String {
        let (value, mut captures) = (self.take(scope), Vec::new());
        if self.is_async {
            return format!("Box::pin(step{next}({})).await;\n", value.0);
        } else if depth == 2 || self.rng.bool() {
            return format!("step{next}({});\n", value.0);
        }
        let binding = self.bind(&mut captures, value);
        let (name, body) = (captures[0].0.clone(), self.block(&mut captures, Some(next), depth + 1));
        let closure = format!("move || {{\nblack_box(&{name});\n{body}}}");
        let closure = if self.rng.bool() { format!("Box::new({closure}) as Box<dyn FnOnce()>") } else { closure };
        format!("{binding}once({closure});\n")
    }
}

fn unwrapped(container: usize, value: &str) -> String {
    let pattern = CONTAINERS[container].1;
    let is_hole = |&(at, _): &(usize, &str)| !pattern[..at].ends_with(char::is_alphabetic);
    let (at, _) = pattern.match_indices('_').find(is_hole).expect("it has a hole");
    format!("{}{value}{}", &pattern[..at], &pattern[at + 1..])
}

/// The source of one such program, which prints the ids of the values that are alive.
pub fn random_moves(seed: u64, is_async: bool) -> String {
    let mut author = Author { rng: Rng::with_seed(seed), names: 0, is_async };
    let mut text = std::fs::read_to_string(repository().join("test-programs/counted.rs")).unwrap();
    let (kind, last, main) = match is_async {
        true => ("async fn", "std::future::pending().await", "wait_with(step0(named()))"),
        false => ("fn", "wait()", "step0(named())"),
    };
    for step in 0..STEPS {
        let start = if author.rng.bool() { "drop(given);\n" } else { "" };
        let body = author.block(&mut Vec::new(), Some(step + 1), 0);
        text += &format!("{kind} step{step}<T>(given: T) {{\n{start}{body}}}\n");
    }
    text + &format!("{kind} step{STEPS}<T>(given: T) {{ {last} }}\nfn main() {{ {main} }}\n")
}
