//! A question put to several builds of one program, and the judging of their answers.

use crate::catalog::Benchmark;
use crate::check::{Checker, NEXT_FILE, Problem};
use crate::generate::{Input, Keys};
use crate::process::Invocation;
use crate::toolchain::Toolchain;
use anyhow::{Context, Result, ensure};
use std::ffi::OsString;
use std::fs;
use std::path::PathBuf;

pub struct Task {
    pub title: String,
    arguments: Vec<OsString>,
    judge: Judge,
}

enum Judge {
    /// Every run prints the same as the first, times aside.
    Agreement { first: Option<String> },
    /// An output equal to the last one accepted is not checked again.
    Checker { checker: Checker, output: PathBuf, accepted: Option<String> },
}

/// A kernel's own flag, with its value.
pub type Flag = Option<(&'static str, usize)>;

impl Task {
    pub fn agreeing(title: String, arguments: Vec<OsString>) -> Task {
        Task { title, arguments, judge: Judge::Agreement { first: None } }
    }

    /// `text` is the content of the files that `operands` name, or else the one operand itself.
    pub fn given(
        tools: &Toolchain,
        benchmark: &Benchmark,
        operands: Vec<OsString>,
        text: String,
        flag: Flag,
    ) -> Result<Task> {
        let title = benchmark.name.to_owned();
        let Some(prepare) = benchmark.check else { return Ok(Task::agreeing(title, operands)) };
        let checker = prepare(Problem { input: text, parameter: flag.map(|flag| flag.1) })?;
        let output = tools.scratch("output");
        let mut arguments = vec!["-o".into(), output.clone().into()];
        arguments.extend(flag.into_iter().flat_map(|(name, value)| [name.into(), value.to_string().into()]));
        arguments.extend(operands);
        Ok(Task { title, arguments, judge: Judge::Checker { checker, output, accepted: None } })
    }

    pub fn generated(
        tools: &Toolchain,
        benchmark: &Benchmark,
        input: Option<Input>,
        size: usize,
    ) -> Result<Task> {
        let Some(input) = input else {
            return Task::given(tools, benchmark, vec![size.to_string().into()], size.to_string(), None);
        };
        let mut files = vec![tools.input(input, size)?];
        if let Input::Triangles(_) = input {
            files.push(tools.input(Input::Rays, size)?);
        }
        let texts = files.iter().map(fs::read_to_string).collect::<Result<Vec<_>, _>>()?;
        let buckets = if input == Input::Ints(Keys::Few) { 256 } else { size };
        let flag = (benchmark.name == "histogram").then_some(("-b", buckets));
        let task = Task::given(
            tools,
            benchmark,
            files.into_iter().map(Into::into).collect(),
            texts.join(NEXT_FILE),
            flag,
        )?;
        Ok(Task { title: format!("{} ({})", benchmark.name, input.name()), ..task })
    }

    /// Makes a kernel compute its answer several times in each run.
    pub fn with_rounds(mut self, rounds: usize) -> Task {
        if matches!(self.judge, Judge::Checker { .. }) {
            self.arguments.splice(..0, ["-r".into(), rounds.to_string().into()]);
        }
        self
    }

    pub fn put_to(&self, program: &Invocation) -> Invocation {
        program.clone().args(&self.arguments)
    }

    /// Judges the run that has just ended.
    pub fn judge(&mut self, stdout: &str) -> Result<()> {
        match &mut self.judge {
            Judge::Agreement { first } => {
                let answer: String =
                    stdout.split_inclusive('\n').filter(|line| !line.starts_with("time: ")).collect();
                let first = first.get_or_insert_with(|| answer.clone());
                ensure!(*first == answer, "it printed {answer:?}, but the first run printed {first:?}");
            }
            Judge::Checker { checker, output, accepted } => {
                let answer = fs::read_to_string(&output).context("it wrote no readable output")?;
                fs::remove_file(output)?;
                if accepted.as_ref() != Some(&answer) {
                    checker(&answer).context("the output is wrong")?;
                    *accepted = Some(answer);
                }
            }
        }
        Ok(())
    }
}
