//! Definitions as an OCaml signature would show them.

use dislang_core::Representation;

use crate::checker::Checker;
use crate::names::{Constructor, Datatype, Entity, Field, Meaning, ModuleId, Named};
use crate::types::{Head, Printer};

/// A type with more constructors or fields than fit in this many columns has one to a line.
const WIDTH: usize = 80;

const WORD_OPERATORS: [&str; 8] = ["mod", "land", "lor", "lxor", "lsl", "lsr", "asr", "or"];

pub fn of(checker: &Checker, entity: Entity, name: &str) -> String {
    let (defs, printer) = (&checker.defs, &mut checker.printer());
    match entity {
        Entity::Value(var) => {
            let ty = printer.show(defs.variables[var].ty);
            let is_word = name.starts_with(|first: char| first.is_alphabetic() || first == '_');
            if is_word && !WORD_OPERATORS.contains(&name) {
                format!("val {name} : {ty}")
            } else {
                format!("val ( {name} ) : {ty}")
            }
        }
        Entity::Variant(data, _) => {
            let owner = printer.show_applied(defs.datatypes[data].params, &defs.datatypes[data].name.text);
            format!("{} : {owner}", constructor(checker, printer, &checker.constructor_of(entity)))
        }
        Entity::Exception(_) => {
            format!("exception {}", constructor(checker, printer, &checker.constructor_of(entity)))
        }
        Entity::Field(data, index) => {
            printer.show_applied(defs.datatypes[data].params, "");
            field(printer, &defs.datatypes[data].fields()[index])
        }
        Entity::Type(id) => {
            let head = format!("type {}", printer.show_applied(defs.type_names[id].params, name));
            match defs.type_names[id].meaning {
                Meaning::Abbreviation(body) | Meaning::Argument(body) => {
                    format!("{head} = {}", printer.show(body))
                }
                Meaning::Itself(ty) if let Some(Head::Data(data)) = checker.types.head(ty) => {
                    // The fields use the datatype's own parameters, which need not be those of this name.
                    let (printer, declared) = (&mut checker.printer(), &defs.datatypes[data]);
                    let head =
                        format!("type {}", printer.show_applied(&declared.params[..declared.arity], name));
                    datatype(checker, printer, head, declared)
                }
                _ => head,
            }
        }
        Entity::Module(id) => format!("module {}{}", defs.modules[id].name, parameters(checker, id)),
        Entity::Signature(id) => format!("module type {}{}", defs.modules[id].name, parameters(checker, id)),
        Entity::Deferred(..) => name.into(),
    }
}

/// ` (X : sig … end) ()`, for a functor.
fn parameters(checker: &Checker, module: ModuleId) -> String {
    let Some(functor) = &checker.defs.modules[module].functor else { return String::new() };
    let parameter = functor.param.map(|param| {
        let param = &checker.defs.modules[param];
        let is_shown = |named: &&Named| {
            named.is_nameable() && !matches!(named.entity, Entity::Variant(..) | Entity::Field(..))
        };
        let items = param
            .members
            .all()
            .iter()
            .filter(is_shown)
            .map(|named| of(checker, named.entity, named.name) + " ");
        let signature = if param.functor.is_some() {
            "functor …".into()
        } else {
            format!("sig {}end", items.collect::<String>())
        };
        format!("{} : {signature}", param.name)
    });
    let rest = functor.result.map(|result| parameters(checker, result));
    format!(" ({}){}", parameter.unwrap_or_default(), rest.unwrap_or_default())
}

fn constructor(checker: &Checker, printer: &mut Printer, constructor: &Constructor) -> String {
    let name = if constructor.name.text == "::" { "(::)" } else { constructor.name.text };
    if let Some(record) = checker.inline_record(constructor.fields).map(|data| &checker.defs.datatypes[data])
    {
        // The record has parameters of its own, in the order of the type's.
        let printer = &mut checker.printer();
        printer.show_applied(record.params, "");
        let fields: Vec<_> = record.fields().iter().map(|one| field(printer, one)).collect();
        return format!("{name} of {{ {} }}", fields.join("; "));
    }
    let arguments: Vec<_> = constructor.fields.iter().map(|field| field.ty).collect();
    if arguments.is_empty() { name.into() } else { format!("{name} of {}", printer.show_product(&arguments)) }
}

fn field(printer: &mut Printer, field: &Field) -> String {
    format!(
        "{}{} : {}",
        if field.is_mutable { "mutable " } else { "" },
        field.name.text,
        printer.show(field.ty)
    )
}

fn datatype(checker: &Checker, printer: &mut Printer, head: String, datatype: &Datatype) -> String {
    if datatype.is_abstract || datatype.constructors.is_empty() && datatype.supertype.is_none() {
        return head;
    }
    let head = head + if datatype.is_private { " = private" } else { " =" };
    if let Some(supertype) = datatype.supertype {
        return format!("{head} {}", printer.show(supertype));
    }
    let (short, long) = if datatype.is_record {
        let fields: Vec<_> = datatype.fields().iter().map(|one| field(printer, one)).collect();
        let flat = if datatype.representation == Representation::Flat { " [@@flat]" } else { "" };
        (format!(" {{ {} }}{flat}", fields.join("; ")), format!(" {{\n  {};\n}}{flat}", fields.join(";\n  ")))
    } else {
        let constructors: Vec<_> =
            datatype.constructors.iter().map(|one| constructor(checker, printer, one)).collect();
        (format!(" {}", constructors.join(" | ")), format!("\n  | {}", constructors.join("\n  | ")))
    };
    format!("{head}{}", if head.len() + short.len() <= WIDTH { short } else { long })
}
