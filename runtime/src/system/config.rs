//! The `DL_*` variables, and their defaults on this machine.

use std::ffi::OsString;
use std::fmt;
use std::path::PathBuf;

use super::machine::Machine;
use super::mapping::GRANULE;
use super::shares::Shares;

pub const MAX_WORKERS: usize = 4096;
pub const MIN_HEAP: usize = 1 << 20;
const DEFAULT_STACK: usize = 1 << 30;
pub const MIN_STACK: usize = 256 << 10;
/// Where address space is short, workers go before their stacks shrink below this.
const ROOMY_STACK: usize = 8 << 20;
/// The address space that a worker's thread needs besides its stack.
const THREAD_OVERHEAD: usize = 1 << 20;
/// Half of what x86-64 gives a process. Where there is less, a refusal halves the request.
const ADDRESS_SPACE: usize = 1 << 46;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StatsFormat {
    Text,
    Json,
}

/// How much the local collector does with no other worker stopped. Less than all is only for measuring what each
/// part gains, through an internal variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Locality {
    Nurseries,
    /// And leaves, when they are due.
    Leaves,
    /// And a branch that leaves only garbage, as it ends.
    Branches,
    /// And what a region has promoted or had stolen, even while other tasks run.
    Full,
}

#[derive(Debug)]
pub struct Config {
    pub workers: usize,
    pub processors: usize,
    pub max_heap: usize,
    /// Of the most memory that the system allows, whatever the variables say.
    pub memory: Shares,
    /// The address space to ask for. Fragments, and collections under way, need more than the limit.
    pub heap_reservation: usize,
    pub stack: usize,
    pub is_address_space_limited: bool,
    pub stats: Option<StatsFormat>,
    pub trace: Option<PathBuf>,
    pub backtrace: bool,
    pub stress: bool,
    pub locality: Locality,
    /// Always, but for measuring what that gains.
    pub frees_regions: bool,
}

impl Config {
    pub fn from_environment() -> Result<Config, String> {
        Config::new(&|name| std::env::var_os(name), &Machine::survey())
    }

    fn new(lookup: &dyn Fn(&str) -> Option<OsString>, machine: &Machine) -> Result<Config, String> {
        let variables = Variables(lookup);
        let workers =
            variables.read("DL_WORKERS", &format!("a whole number from 1 to {MAX_WORKERS}"), |text| {
                text.parse().ok().filter(|workers| (1..=MAX_WORKERS).contains(workers))
            })?;
        let max_heap = variables.size("DL_MAX_HEAP", MIN_HEAP)?;
        let stack = variables.size("DL_STACK", MIN_STACK)?;
        let stats = variables.read("DL_STATS", "text or json", |text| match text {
            "text" => Some(StatsFormat::Text),
            "json" => Some(StatsFormat::Json),
            _ => None,
        })?;

        let locality =
            variables.read("DL_INTERNAL_LOCALITY", "nurseries, leaves, branches or no-regions", |text| {
                match text {
                    "nurseries" => Some(Locality::Nurseries),
                    "leaves" => Some(Locality::Leaves),
                    "branches" => Some(Locality::Branches),
                    "no-regions" => Some(Locality::Full),
                    _ => None,
                }
            })?;

        let max_heap = max_heap.unwrap_or(Shares(machine.memory).heap());
        let stack = stack.unwrap_or(DEFAULT_STACK.min(machine.memory / 2));

        let space = machine.address_space.min(ADDRESS_SPACE);
        let heap_reservation =
            max_heap.saturating_mul(4).saturating_add(1 << 30).min(space / 2) / GRANULE * GRANULE;
        let for_stacks = space / 4;
        let most_workers = for_stacks / (stack.min(ROOMY_STACK) + THREAD_OVERHEAD);
        let workers = workers.unwrap_or(machine.processors).min(most_workers).max(1);
        Ok(Config {
            workers,
            processors: machine.processors,
            max_heap,
            memory: Shares(machine.most_memory),
            heap_reservation,
            stack: stack.min(for_stacks / workers).max(MIN_STACK).next_multiple_of(GRANULE),
            is_address_space_limited: space < ADDRESS_SPACE,
            stats,
            trace: variables.get("DL_TRACE").map(PathBuf::from),
            backtrace: variables.switch("DL_BACKTRACE")?,
            stress: variables.switch("DL_GC_STRESS")?,
            locality: locality.unwrap_or(Locality::Full),
            frees_regions: variables.get("DL_INTERNAL_LOCALITY").is_none_or(|text| text != "no-regions"),
        })
    }
}

struct Variables<'a>(&'a dyn Fn(&str) -> Option<OsString>);

impl Variables<'_> {
    /// An empty variable counts as unset.
    fn get(&self, name: &str) -> Option<OsString> {
        self.0(name).filter(|value| !value.is_empty())
    }

    fn read<T>(
        &self,
        name: &str,
        accepted: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<T>, String> {
        let Some(value) = self.get(name) else { return Ok(None) };
        let parsed = value.to_str().and_then(parse);
        parsed.map(Some).ok_or_else(|| format!("{name} is {value:?}, but must be {accepted}"))
    }

    fn size(&self, name: &str, least: usize) -> Result<Option<usize>, String> {
        let accepted = format!("a size of at least {}, such as 512M or 4G", Size(least));
        self.read(name, &accepted, |text| parse_size(text).filter(|&bytes| bytes >= least))
    }

    fn switch(&self, name: &str) -> Result<bool, String> {
        let parse = |text: &str| ["0", "1"].contains(&text).then(|| text == "1");
        Ok(self.read(name, "0 or 1", parse)?.unwrap_or(false))
    }
}

const UNITS: [(char, u32); 4] = [('T', 40), ('G', 30), ('M', 20), ('K', 10)];

fn parse_size(text: &str) -> Option<usize> {
    let text = text.to_ascii_uppercase();
    let with_unit = UNITS.iter().find_map(|&(unit, shift)| Some((text.strip_suffix(unit)?, shift)));
    let (number, shift) = with_unit.unwrap_or((&text, 0));
    number.parse::<usize>().ok()?.checked_mul(1 << shift)
}

/// A number of bytes, shown as the variables take it, and rounded down to three figures or more.
pub struct Size(pub usize);

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let suits = |shift: u32| self.0 >> shift >= if self.0.is_multiple_of(1 << shift) { 1 } else { 100 };
        match UNITS.iter().find(|unit| suits(unit.1)) {
            Some((unit, shift)) => write!(f, "{}{unit}", self.0 >> shift),
            None => write!(f, "{}", self.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MACHINE: Machine =
        Machine { processors: 6, memory: 16 << 30, most_memory: 20 << 30, address_space: usize::MAX };

    fn config(variables: &[(&str, &str)], machine: Machine) -> Result<Config, String> {
        Config::new(&|name| variables.iter().find(|pair| pair.0 == name).map(|pair| pair.1.into()), &machine)
    }

    #[test]
    fn defaults_follow_the_machine() {
        let roomy = config(&[("DL_WORKERS", "")], MACHINE).unwrap();
        assert_eq!((roomy.workers, roomy.max_heap, roomy.stack), (6, (14 << 30) - (8 << 20), 1 << 30));
        let small = config(&[], Machine { memory: 256 << 20, ..MACHINE }).unwrap();
        assert_eq!((small.max_heap, small.stack), (216 << 20, 128 << 20));
    }

    #[test]
    fn short_address_space_means_smaller_stacks_and_then_fewer_workers() {
        let limited =
            |workers| config(&[("DL_WORKERS", workers)], Machine { address_space: 400 << 20, ..MACHINE });
        let (few, many) = (limited("2").unwrap(), limited("500").unwrap());
        assert_eq!((few.workers, few.stack, few.heap_reservation), (2, 50 << 20, 200 << 20));
        assert_eq!(many.workers, 11);
    }

    #[test]
    fn sizes_are_read_and_shown_with_units() {
        assert_eq!(["512M", "4g", "70000"].map(parse_size), [512 << 20, 4 << 30, 70000].map(Some));
        assert_eq!(["M", "-1G", "1.5G", "99999999999T"].map(parse_size), [None; 4]);
        assert_eq!([1 << 30, 1536 << 20, 1000].map(|bytes| Size(bytes).to_string()), ["1G", "1536M", "1000"]);
    }
}
