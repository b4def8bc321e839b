//! The names of other systems that the library lacks, each with the nearest thing that it has.

use dislang_base::Diagnostic;
use dislang_syntax::ast;

use super::{Namespace, Place, STDLIB};
use crate::checker::Checker;

const SPAWN: &str = "fork with `par`: `let d = Domain.spawn f in let b = g () in let a = Domain.join d in …` \
                     becomes `let a, b = par f g in …`; for many tasks, use `parfor` or `Par.init`";
const ASYNC: &str = "fork with `par`: `let p = Task.async pool f in let b = g () in let a = Task.await pool p in …` \
                     becomes `let a, b = par f g in …`; for many tasks, use `parfor` or `Par.init`";
const NO_WAITING: &str =
    "a task may not wait for another: share counts through `Atomic`, and return results from `par`";
const INT: &str = "use `int`, which has 64 bits";

/// Whose names they are, their paths, and what to do instead. A path that ends with `*` covers every
/// name that starts so.
const LACKING: &[(&str, &[&str], &str)] = &[
    ("OCaml", &["Domain.spawn", "Domain.join", "Domain.*"], SPAWN),
    ("OCaml", &["Thread", "Event"], "fork with `par`, `parfor` or `Par`"),
    ("OCaml", &["Mutex", "Condition", "Semaphore"], NO_WAITING),
    ("Domainslib", &["Domainslib.Task.async", "Domainslib.Task.await", "Domainslib.Task.promise"], ASYNC),
    ("Domainslib", &["Domainslib.Chan"], NO_WAITING),
    ("MaPLe", &["Par.tabulate", "SeqBasis", "Seq.tabulate"], "use `Par.init n f`"),
    (
        "MaPLe",
        &["ForkJoin"],
        "write `par f g` for `ForkJoin.par (f, g)`, and `parfor lo hi f` for `ForkJoin.parfor`",
    ),
    ("OCaml", &["Effect"], "effects are not supported: use exceptions, or pass functions"),
    ("OCaml", &["Oo", "CamlinternalOO"], "objects are not supported: use a record of functions"),
    (
        "OCaml",
        &["Obj"],
        "values have no uniform layout to look into: use a variant, or an `option` for a missing value",
    ),
    (
        "OCaml",
        &["Marshal", "output_value", "input_value"],
        "write the fields with `Printf` or `output_binary_int`, and read them with `Scanf` or `input_binary_int`",
    ),
    (
        "OCaml",
        &[
            "Nativeint",
            "nativeint",
            "Random.nativeint",
            "Random.nativebits",
            "Int64.of_nativeint",
            "Int64.to_nativeint",
        ],
        INT,
    ),
    ("OCaml", &["Bigarray"], "use an array: its scalars are packed already"),
    (
        "OCaml",
        &["Weak", "Ephemeron"],
        "use an array of options or a `Hashtbl`, which keep their contents alive",
    ),
    ("OCaml", &["Digest"], "`Hashtbl.hash` hashes a string, though not cryptographically"),
    ("OCaml", &["Lexing", "Parsing", "Genlex"], "read the text with `Scanf` or `Str`"),
    ("OCaml", &["Stream"], "use `Seq`; OCaml 5 dropped `Stream` too"),
    ("OCaml", &["Callback", "Dynlink"], "foreign code is not supported: write the function in the language"),
    ("OCaml", &["Type"], "GADTs are not supported: use a variant with a constructor for each type"),
    (
        "OCaml",
        &["Unix", "UnixLabels", "Unix.*"],
        "for files, processes and time, see `dlc doc Sys` and `dlc doc Unix`",
    ),
    ("OCaml", &["Gc.*"], "`dlc doc Gc` lists what there is, and `DL_STATS=1` reports on the heap"),
    (
        "Domainslib",
        &["Domainslib.Task.lookup_pool"],
        "pass the pool itself, or set up another: they cost nothing",
    ),
    (
        "OCaml",
        &["Sys.signal", "Sys.set_signal", "Sys.catch_break", "Sys.Signal_*", "Sys.sig*"],
        "a signal ends the program",
    ),
    (
        "OCaml",
        &[
            "Printexc.get_callstack",
            "Printexc.Slot",
            "Printexc.backtrace_slots*",
            "Printexc.raw_backtrace_*",
            "Printexc.get_raw_backtrace_*",
            "Printexc.exn_slot_*",
        ],
        "`Printexc.get_backtrace` gives text, and `DL_BACKTRACE=1` prints it for an uncaught exception",
    ),
    (
        "OCaml",
        &["Printexc.catch", "Printexc.set_uncaught_exception_handler"],
        "put `try … with` around the program's last step",
    ),
    ("OCaml", &["Filename.temp_dir_name"], "use `Filename.get_temp_dir_name ()`"),
    ("OCaml", &["String.unsafe_set", "String.unsafe_fill"], "a string cannot be changed: use `Bytes`"),
    ("OCaml", &["LargeFile"], "use `seek_in`, `pos_in` and their like, whose `int` has 64 bits"),
];

impl<'a> Checker<'a> {
    /// The error for an unknown name, if it is one of those.
    pub(super) fn lacking(
        &self,
        place: Place,
        namespace: Namespace,
        name: ast::Name<'a>,
    ) -> Option<Diagnostic> {
        let module = match place {
            Place::Module(module) if !self.loader.sources().in_library(self.defs.modules[module].span) => {
                return None;
            }
            Place::Module(module) if self.defs.modules[module].name != STDLIB => {
                format!("{}.", self.defs.modules[module].name)
            }
            _ => String::new(),
        };
        let is_module =
            |path: &str| path.rsplit('.').next().is_some_and(|last| last.starts_with(char::is_uppercase));
        let path = format!("{module}{}", name.text);
        let is_listed = |listed: &&str| match listed.strip_suffix('*') {
            Some(start) => path.starts_with(start) && !name.text.is_empty(),
            None => {
                *listed == path
                    && is_module(listed) == (namespace == Namespace::Module)
                    && namespace != Namespace::Field
            }
        };
        let (owner, paths, instead) = LACKING.iter().find(|row| row.1.iter().any(is_listed))?;
        let title = match paths.contains(&&*path) {
            true => format!("{owner}'s `{path}` is not supported"),
            false => format!("`{path}` is not supported"),
        };
        Some(
            Diagnostic::error("unsupported", title).label(name.span, "the library lacks this").hint(*instead),
        )
    }
}
