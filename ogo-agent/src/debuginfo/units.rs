//! The compilation units of every module, wherever their DWARF is stored.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use gimli::{AttributeValue, DebugLineOffset, SectionId};
use rayon::prelude::*;

use super::debug_files::{DebugFiles, as_path};
use super::elf::Elf;
use super::lines::Lines;
use super::storage::{Bytes, Reader, Storage, reader};
use super::symbols::until_nul;

type Dwarf = gimli::Dwarf<Reader>;

/// Where the units of Rust's standard library say that they were compiled: by the Rust project, or a distribution.
const STD_FOLDERS: [&str; 4] = ["/rustc/", "/rust/deps/", "/usr/src/rustc-", "/builddir/build/BUILD/rust"];

pub(super) struct Unit {
    pub module: usize,
    pub dwarf: Arc<Dwarf>,
    pub header: gimli::Unit<Reader>,
    /// Where the unit starts in its file's `.debug_info`; for a split unit, where its skeleton does.
    start: usize,
    /// The units of the same file, and those of its supplement.
    peers: Range<usize>,
    supplement: Range<usize>,
    /// The line program, which stays with the skeleton of a split unit.
    pub line_program: Option<(Arc<Dwarf>, DebugLineOffset)>,
    pub is_rust: bool,
    pub is_std: bool,
    /// The `.dwo` file that should hold this unit's entries, if it was not found.
    pub missing_split: Option<PathBuf>,
    pub files: OnceLock<Vec<String>>,
    pub lines: OnceLock<Lines>,
}

/// Names a debugging information entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct EntryId {
    pub unit: u32,
    pub offset: u32,
}

#[derive(Default)]
pub(super) struct Units {
    pub all: Vec<Unit>,
    /// Why some DWARF could not be read, by module.
    pub damage: Vec<(usize, String)>,
}

impl Units {
    /// Adds a module's units. `elf`, at `path`, is the file with its DWARF.
    pub fn add(&mut self, module: usize, elf: &Elf, path: &Path, files: &DebugFiles) -> Result<(), String> {
        let mut dwarf = load(elf, files.storage, |id| Some(id.name()))?;
        let missing = |name: PathBuf| format!("its supplement {} is missing, or from another build", name.display());
        let mut supplement = 0..0;
        if let Some(file) = files.supplement(elf, path).map_err(missing)? {
            let shared = Arc::new(load(&file.elf, files.storage, |id| Some(id.name()))?);
            supplement = self.add_file(module, &shared, 0..0);
            dwarf.sup = Some(shared);
        }
        let added = self.add_file(module, &Arc::new(dwarf), supplement);
        let skeletons: Vec<_> = self.all[added].iter_mut().filter(|unit| unit.header.dwo_id.is_some()).collect();
        if !skeletons.is_empty() {
            let packages: Vec<_> = files.packages().filter_map(|file| package(&file.elf, files.storage)).collect();
            skeletons.into_par_iter().for_each(|unit| unit.join_split(&packages, files));
        }
        Ok(())
    }

    fn add_file(&mut self, module: usize, dwarf: &Arc<Dwarf>, supplement: Range<usize>) -> Range<usize> {
        let mut headers = Vec::new();
        let mut iter = dwarf.units();
        while let Some(header) = iter.next().transpose() {
            match header {
                Ok(header) => headers.push(header),
                Err(cause) => self.damage.push((module, cause.to_string())),
            }
        }
        let first = self.all.len();
        let parsed: Vec<_> = headers.into_par_iter().map(|header| Unit::parse(module, dwarf, header)).collect();
        for unit in parsed {
            match unit {
                Ok(unit) => self.all.push(unit),
                Err(cause) => self.damage.push((module, cause.to_string())),
            }
        }
        let peers = first..self.all.len();
        for unit in &mut self.all[first..] {
            (unit.peers, unit.supplement) = (peers.clone(), supplement.clone());
        }
        peers
    }

    pub fn get(&self, index: u32) -> &Unit {
        &self.all[index as usize]
    }

    /// The entry that an attribute of unit `from` refers to.
    pub fn referent(&self, from: u32, value: AttributeValue<Reader>) -> Option<EntryId> {
        let unit = self.get(from);
        let (among, offset) = match value {
            AttributeValue::UnitRef(offset) => return Some(EntryId { unit: from, offset: offset.0.try_into().ok()? }),
            AttributeValue::DebugInfoRef(offset) if unit.header.dwo_id.is_some() => {
                return self.referent(from, AttributeValue::UnitRef(offset.to_unit_offset(&unit.header.header)?));
            }
            AttributeValue::DebugInfoRef(offset) => (&unit.peers, offset.0),
            AttributeValue::DebugInfoRefSup(offset) => (&unit.supplement, offset.0),
            _ => return None,
        };
        let index =
            among.start + self.all[among.clone()].partition_point(|unit| unit.start <= offset).checked_sub(1)?;
        Some(EntryId { unit: index as u32, offset: (offset - self.all[index].start).try_into().ok()? })
    }
}

impl Unit {
    fn parse(module: usize, dwarf: &Arc<Dwarf>, header: gimli::UnitHeader<Reader>) -> gimli::Result<Self> {
        let mut header = dwarf.unit(header)?;
        // The table of files is large, and seldom needed.
        let line_program = header.line_program.take().map(|program| (dwarf.clone(), program.header().offset()));
        Ok(Self {
            module,
            dwarf: dwarf.clone(),
            start: header.header.offset().as_debug_info_offset().map_or(0, |offset| offset.0),
            peers: 0..0,
            supplement: 0..0,
            line_program,
            is_rust: may_be_rust(&header),
            is_std: [header.name, header.comp_dir].iter().flatten().any(|path| is_std_path(path.slice())),
            missing_split: None,
            files: OnceLock::new(),
            lines: OnceLock::new(),
            header,
        })
    }

    /// Replaces a skeleton by the unit that it stands for.
    fn join_split(&mut self, packages: &[gimli::DwarfPackage<Reader>], files: &DebugFiles) {
        let name = self.header.dwo_name().ok().flatten().and_then(|name| self.string(name)).unwrap_or_default();
        let compiled_in = as_path(self.header.comp_dir.map_or(&[], |folder| folder.slice()));
        let packed = packages.iter().filter_map(|package| package.find_cu(self.header.dwo_id?, &self.dwarf).ok()?);
        let unpacked = files.split_objects(compiled_in, as_path(name)).filter_map(|file| {
            let mut dwarf = load(&file.elf, files.storage, SectionId::dwo_name).ok()?;
            dwarf.make_dwo(&self.dwarf);
            Some(dwarf)
        });
        let found = packed.chain(unpacked).find_map(|dwarf| {
            let mut headers = dwarf.units();
            let mut units = std::iter::from_fn(|| dwarf.unit(headers.next().ok()??).ok());
            let unit = units.find(|unit| unit.dwo_id == self.header.dwo_id)?;
            Some((dwarf, unit))
        });
        match found {
            Some((dwarf, mut header)) => {
                header.copy_relocated_attributes(&self.header);
                header.comp_dir = self.header.comp_dir;
                self.is_rust = may_be_rust(&header);
                (self.dwarf, self.header) = (Arc::new(dwarf), header);
            }
            None => self.missing_split = Some(as_path(name).into()),
        }
    }

    pub fn line_program(&self) -> Option<gimli::IncompleteLineProgram<Reader>> {
        let (dwarf, offset) = self.line_program.as_ref()?;
        dwarf
            .debug_line
            .program(*offset, self.header.header.address_size(), self.header.comp_dir, self.header.name)
            .ok()
    }

    /// The full path of each source file, by its number.
    pub fn files(&self) -> &[String] {
        self.files.get_or_init(|| self.read_files().unwrap_or_default())
    }

    /// The folders of the source files, as the compiler spelled them. Quicker than [`Self::files`].
    pub fn folders(&self) -> Vec<String> {
        let Some((program, (dwarf, _))) = self.line_program().zip(self.line_program.as_ref()) else {
            return Vec::new();
        };
        let folders = program.header().include_directories().iter();
        folders
            .filter_map(|&folder| Some(dwarf.attr_string(&self.header, folder).ok()?.to_string_lossy().into()))
            .collect()
    }

    pub fn file(&self, number: u64) -> Option<&str> {
        self.files().get(number as usize).map(String::as_str).filter(|path| !path.is_empty())
    }

    fn read_files(&self) -> Option<Vec<String>> {
        let (program, dwarf) = (self.line_program()?, &self.line_program.as_ref()?.0);
        let header = program.header();
        let text = |value| dwarf.attr_string(&self.header, value).ok();
        let path = |number| {
            let file = header.file(number).filter(|_| number > 0 || header.version() >= 5)?;
            // Folder 0 is the one of the compilation.
            let folder = file.directory(header).filter(|_| file.directory_index() > 0).and_then(text);
            let parts = [self.header.comp_dir, folder, text(file.path_name())];
            let path: PathBuf = parts.iter().flatten().map(|part| as_path(part.slice())).collect();
            Some(path.components().collect::<PathBuf>().to_string_lossy().into_owned())
        };
        Some((0..=header.file_names().len() as u64).map(|number| path(number).unwrap_or_default()).collect())
    }

    pub fn string(&self, value: AttributeValue<Reader>) -> Option<Bytes> {
        let offset = match value {
            AttributeValue::DebugStrRef(offset) => offset,
            AttributeValue::DebugStrOffsetsIndex(index) => self.dwarf.string_offset(&self.header, index).ok()?,
            _ => return Some(self.dwarf.attr_string(&self.header, value).ok()?.slice()),
        };
        // Rust's type names are long, and gimli looks for their end a byte at a time.
        gimli::Section::reader(&self.dwarf.debug_str).slice().get(offset.0..).map(until_nul)
    }

    pub fn address(&self, value: AttributeValue<Reader>) -> Option<u64> {
        self.dwarf.attr_address(&self.header, value).ok()?
    }
}

fn load(elf: &Elf, storage: &Storage, name: fn(SectionId) -> Option<&'static str>) -> Result<Dwarf, String> {
    // Compressed sections take long to read, so the large ones are read side by side and the unused ones not at all.
    use SectionId::*;
    const USED: [SectionId; 11] = [
        DebugInfo,
        DebugLine,
        DebugLoc,
        DebugLocLists,
        DebugRanges,
        DebugStr,
        DebugRngLists,
        DebugAbbrev,
        DebugAddr,
        DebugLineStr,
        DebugStrOffsets,
    ];
    let read = |id| Ok((id, name(id).map_or(Ok(&[][..]), |name| elf.section(name, storage))?));
    let sections: Vec<(SectionId, Bytes)> = USED.into_par_iter().map(read).collect::<Result<_, String>>()?;
    Dwarf::load(|id| Ok(reader(sections.iter().find(|section| section.0 == id).map_or(&[], |section| section.1))))
}

fn package(elf: &Elf, storage: &Storage) -> Option<gimli::DwarfPackage<Reader>> {
    let section = |id: SectionId| {
        let bytes = id.dwo_name().map_or(Ok(&[][..]), |name| elf.section(name, storage));
        bytes.map(reader).map_err(|_| gimli::Error::Io)
    };
    gimli::DwarfPackage::load(section, reader(&[])).ok()
}

/// The partial units that `dwz` makes name no language.
fn may_be_rust(unit: &gimli::Unit<Reader>) -> bool {
    let mut entries = unit.entries();
    let language =
        entries.next_dfs().ok().flatten().and_then(|(_, root)| root.attr_value(gimli::DW_AT_language).ok()?);
    language.is_none_or(|language| language == AttributeValue::Language(gimli::DW_LANG_Rust))
}

pub(super) fn is_std_path(path: &[u8]) -> bool {
    STD_FOLDERS.iter().any(|folder| path.starts_with(folder.as_bytes()))
}
