//! Checks the renamed program, and compares what each of its names is tied to with the original.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use dislang_base::{Diagnostic, FileId, Span};
use dislang_typing::Sort;

use super::Plan;
use super::edits::Edit;
use crate::project::Survey;
use crate::references::Name;
use crate::workspace::Workspace;

/// A file of the original survey, and an offset in it.
type Place = (FileId, u32);

type Ties = BTreeMap<(Place, Sort), BTreeSet<Place>>;

pub fn run(
    workspace: &Workspace,
    before: &mut Survey,
    plan: &Plan,
    name: &Name,
    new: &str,
) -> Result<(), String> {
    let (after, shifts) = renamed(workspace, before, plan)?;
    let originals = original_files(before, &after, plan);
    let original = |span: Span| {
        let file = originals[&span.file];
        (file, shifts.get(&file).map_or(span.start, |shifts| shifted_back(shifts, span.start)))
    };
    let unchanged = |span: Span| (span.file, span.start);
    let (old_ties, new_ties) = (ties(before, unchanged), ties(&after, original));
    let at = |(file, offset): Place| before.describe(file, offset);

    let is_renamed =
        |(place, sort)| name.places.iter().any(|it| ((it.0.file, it.0.start), it.1) == (place, sort));
    // A label's ties come and go with any error, which then says more.
    let is_captured = |(word, old): &(&(Place, Sort), &BTreeSet<Place>)| {
        word.1 != Sort::Label && new_ties.get(word).is_some_and(|new| !new.is_subset(old))
    };
    // A declaration gains a tie only as the result of a capture, so a use is the better one to name.
    let captured = old_ties.iter().filter(is_captured).min_by_key(|(word, old)| old.contains(&word.0));
    if let Some((&word, _)) = captured {
        return Err(match is_renamed(word) {
            true => format!("the `{}` at {} would be captured by another `{new}`", name.text, at(word.0)),
            false => format!("the new name would capture the `{new}` at {}", at(word.0)),
        });
    }

    let key = |error: &Diagnostic, place: &dyn Fn(Span) -> Place| {
        (error.code, error.labels.first().map(|label| place(label.span)))
    };
    let known: BTreeSet<_> = before.errors.iter().map(|error| key(error, &unchanged)).collect();
    if let Some(error) = after.errors.iter().find(|error| !known.contains(&key(error, &original))) {
        let place = key(error, &original).1.map(|place| format!(" at {}", at(place))).unwrap_or_default();
        return Err(format!("the new name would cause an error{place}: {}", error.title));
    }
    match old_ties.keys().chain(new_ties.keys()).find(|word| old_ties.get(word) != new_ties.get(word)) {
        Some(word) => Err(format!("the new name would change the meaning of the code at {}", at(word.0))),
        None => Ok(()),
    }
}

/// Where the text of an edit lies in the new file.
struct Shift<'p> {
    start: u32,
    edit: &'p Edit,
}

type Shifts<'p> = HashMap<FileId, Vec<Shift<'p>>>;

fn shifted_back(shifts: &[Shift], offset: u32) -> u32 {
    let Some(Shift { start, edit }) = shifts[..shifts.partition_point(|it| it.start <= offset)].last() else {
        return offset;
    };
    (offset - start).checked_sub(edit.text.len() as u32).map_or(edit.origin, |past| edit.span.end + past)
}

/// The same programs, checked as the plan leaves them.
fn renamed<'a, 'p>(
    workspace: &Workspace<'a>,
    before: &Survey,
    plan: &'p Plan,
) -> Result<(Survey<'a>, Shifts<'p>), String> {
    let (mut after, mut shifts) = (Survey::new(workspace.files()), Shifts::new());
    let old_path = |file| before.files.path(file).expect("only the user's files are changed or run");
    let new_path = |file| plan.moves.get(&file).map_or(old_path(file), |moved| moved);
    for &file in plan.edits.keys().chain(plan.moves.keys()).collect::<BTreeSet<_>>() {
        let (old, mut text, mut copied) = (&before.files.sources[file].text, String::new(), 0);
        for edit in plan.edits.get(&file).into_iter().flatten() {
            text += &old[copied..edit.span.start as usize];
            shifts.entry(file).or_default().push(Shift { start: text.len() as u32, edit });
            text += &edit.text;
            copied = edit.span.end as usize;
        }
        after.files.set_absent(old_path(file));
        after.files.set_unsaved(new_path(file), (text + &old[copied..]).into());
    }
    for &main in &before.programs {
        let main = after.files.open(new_path(main)).map_err(|error| error.title)?;
        after.check(main);
    }
    Ok((after, shifts))
}

/// The file of `before` for each of `after`. One that only the new name brings in is added to `before`.
fn original_files(before: &mut Survey, after: &Survey, plan: &Plan) -> HashMap<FileId, FileId> {
    let mut originals = HashMap::new();
    for (file, source) in after.files.sources.iter() {
        let original = match after.files.path(file) {
            Some(path) => {
                let moved = plan.moves.iter().find(|(_, new)| after.files.read_from(new) == Some(file));
                moved.map(|(&old, _)| old).or_else(|| before.files.open(path).ok())
            }
            None => before.files.sources.iter().find(|(_, old)| old.name == source.name).map(|old| old.0),
        };
        let added = || before.files.sources.add(source.name.clone(), source.text.clone(), source.is_library);
        originals.insert(file, original.unwrap_or_else(added));
    }
    originals
}

fn ties(survey: &Survey, place: impl Fn(Span) -> Place) -> Ties {
    let mut ties = Ties::new();
    for mention in survey.mentions.iter().filter(|mention| !survey.files.sources.in_library(mention.span)) {
        ties.entry((place(mention.span), mention.sort)).or_default().insert(place(mention.tied_to));
    }
    ties
}
