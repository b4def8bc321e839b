//! All the places of one name.

use std::collections::{BTreeSet, HashMap};

use dislang_base::{FileId, Span};
use dislang_syntax::tokens;
use dislang_typing::{Mention, Role, Sort};
use serde_json::Value;

use crate::capabilities::Client;
use crate::places::{is_library_copy, path_of};
use crate::project::{Project, Survey};
use crate::workspace::Workspace;

pub fn find(workspace: &Workspace, client: &Client, uri: &str, params: &Value) -> Result<Value, String> {
    let mut project = Project::new(workspace, client);
    let Some(mut name) = Name::at(&mut project, workspace, uri, &params["position"]) else {
        return Ok(Value::Null);
    };
    name.search(&mut project);
    if name.in_library(&project.survey) {
        let mut files = project.all_files();
        files.retain(|&file| project.spells(file, &name.text));
        project.check(&files);
        name.gather(&project.survey);
    }
    let (survey, locator) = (&project.survey, workspace.locator());
    let mut spans: BTreeSet<_> = name.written(survey).collect();
    if params["context"]["includeDeclaration"] == false {
        spans.retain(|&span| !survey.files.sources.in_library(span));
        for mention in name.mentions(survey).filter(|mention| mention.role != Role::Use) {
            spans.remove(&mention.span);
        }
    }
    Ok(spans.into_iter().filter_map(|span| locator.location(&survey.files, span)).collect())
}

pub struct Name {
    pub text: String,
    /// Where it was asked about.
    pub span: Span,
    pub sort: Sort,
    /// All that is tied to it, as far as the survey has gone.
    pub places: BTreeSet<(Span, Sort)>,
}

impl Name {
    /// A pun stands for its variable; but a parameter such as `~size` stands for its label too.
    pub fn at(project: &mut Project, workspace: &Workspace, uri: &str, position: &Value) -> Option<Name> {
        let path = Some(path_of(uri)).filter(|path| !is_library_copy(path))?;
        let file = project.survey.files.open(&path).ok()?;
        project.check(&[file]);
        let survey = &project.survey;
        let offset = workspace.locator().offset(&survey.files, file, position)?;
        let holds = |mention: &&Mention| mention.span.contains(Span { file, start: offset, end: offset });
        let is_written = |mention: &&Mention| tokens(file, survey.spelling(mention.span)).len() == 1;
        let here: Vec<_> = survey.mentions.iter().filter(holds).filter(is_written).collect();
        let is_operator = |span| !survey.spelling(span).starts_with(|c: char| c.is_alphabetic() || c == '_');
        let Mention { span, sort, .. } = **here.iter().min_by_key(|it| (is_operator(it.span), it.sort))?;
        let parameter =
            here.iter().find(|it| (it.span, it.sort, it.role) == (span, Sort::Label, Role::Declaration));
        let places = [(span, sort)].into_iter().chain(parameter.map(|_| (span, Sort::Label))).collect();
        let mut name = Name { text: survey.spelling(span).into(), span, sort, places };
        name.gather(survey);
        Some(name)
    }

    fn gather(&mut self, survey: &Survey) {
        let mut ties: HashMap<_, Vec<_>> = HashMap::new();
        for mention in survey.mentions.iter().filter(|mention| survey.spelling(mention.span) == self.text) {
            let [this, that] = [mention.span, mention.tied_to].map(|span| (span, mention.sort));
            ties.entry(this).or_default().push(that);
            ties.entry(that).or_default().push(this);
        }
        let mut waiting: Vec<_> = self.places.iter().copied().collect();
        while let Some(place) = waiting.pop() {
            waiting
                .extend(ties.remove(&place).into_iter().flatten().filter(|&tied| self.places.insert(tied)));
        }
    }

    /// Checks each file that could name it or tie it to another, and gives those files.
    pub fn search(&mut self, project: &mut Project) -> Vec<FileId> {
        let is_local = self.mentions(&project.survey).any(|mention| mention.role == Role::Local);
        if is_local && self.places.iter().all(|place| place.1 == Sort::Value) {
            return vec![self.span.file];
        }
        loop {
            let files = project.dependents(self.places.iter().map(|place| place.0.file));
            if !project.check(&files) {
                return files;
            }
            self.gather(&project.survey);
        }
    }

    fn mentions<'s>(&self, survey: &'s Survey) -> impl Iterator<Item = &'s Mention> {
        survey.mentions.iter().filter(|mention| self.places.contains(&(mention.span, mention.sort)))
    }

    /// The places at which it is spelt out. A pun may come twice.
    pub fn written(&self, survey: &Survey) -> impl Iterator<Item = Span> {
        self.places.iter().map(|place| place.0).filter(|&span| survey.spelling(span) == self.text)
    }

    pub fn in_library(&self, survey: &Survey) -> bool {
        self.places.iter().any(|place| survey.files.sources.in_library(place.0))
    }

    /// The files whose own name it is.
    pub fn module_files(&self) -> impl Iterator<Item = FileId> {
        self.places
            .iter()
            .filter(|(span, sort)| *sort == Sort::Module && span.end == 0)
            .map(|place| place.0.file)
    }
}
