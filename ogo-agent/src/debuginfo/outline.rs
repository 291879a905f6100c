//! The namespaces and types of a unit that enclose other items. DWARF itself has no link from an entry to its parent.

#[derive(Default)]
pub(super) struct Outline {
    /// In the order in which they start.
    scopes: Vec<Scope>,
    /// The open scopes, while the unit is being scanned.
    open: Vec<u32>,
    /// Whether the latest scope to start has held nothing so far.
    is_empty: bool,
}

pub(super) struct Scope {
    pub offset: u32,
    end: u32,
    parent: Option<u32>,
    /// The hash of its path.
    pub path: u64,
}

impl Outline {
    pub fn enter(&mut self, offset: u32, path: u64) {
        self.scopes.push(Scope { offset, end: u32::MAX, parent: self.open.last().copied(), path });
        self.open.push(self.scopes.len() as u32 - 1);
        self.is_empty = true;
    }

    /// Notes a function or variable in the innermost open scope.
    pub fn note_item(&mut self) {
        self.is_empty = false;
    }

    pub fn leave(&mut self, end: u32) {
        if let Some(index) = self.open.pop() {
            self.scopes[index as usize].end = end;
        }
        // Most types hold no other item, and need not be kept.
        if std::mem::take(&mut self.is_empty) {
            self.scopes.pop();
        }
    }

    pub fn current_path(&self) -> Option<u64> {
        self.open.last().map(|&index| self.scopes[index as usize].path)
    }

    pub fn shrink(&mut self) {
        self.scopes.shrink_to_fit();
    }

    /// Where the scopes with this path start.
    pub fn offsets_of(&self, path: u64) -> impl Iterator<Item = u32> {
        self.scopes.iter().filter(move |scope| scope.path == path).map(|scope| scope.offset)
    }

    /// The scopes around the entry at `offset`, innermost first.
    pub fn around(&self, offset: u32) -> impl Iterator<Item = &Scope> {
        let last_before = self.scopes[..self.scopes.partition_point(|scope| scope.offset < offset)].last();
        std::iter::successors(last_before, |scope| self.scopes.get(scope.parent? as usize))
            .filter(move |scope| offset < scope.end)
    }
}
