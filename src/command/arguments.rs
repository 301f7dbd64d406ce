//! The command line and its help.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{ArgGroup, Args, Parser, Subcommand, ValueHint};

use super::batch::Sweep;
use crate::files::decoder::{Assume, encoding_named};
use crate::files::table::DecimalMark;
use crate::{FileAccess, Options};

const EXAMPLES: &str = "\
Examples:
  holdfast debt.hf                                  Run a script
  holdfast debt.hf --set rate=0.04 --json           Change a value, and print every variable
  holdfast debt.hf --set payment=900 --solve years  Ask backwards
  holdfast debt.hf --explain payment                Ask why
  holdfast debt.hf --batch debts.csv > filled.csv   Fill in the empty cells of a table
  holdfast debt.hf --sweep years=10..30:5           Make a table of what one value does
  holdfast inspect debt.hf                          See what is solved from what, and how
  holdfast hexagon.hf --svg hexagon.svg             Draw the shapes that a script shows
  holdfast serve hexagon.hf                         Drag them, and edit its variables, in a browser
  holdfast graph debt.hf | dot -Tsvg > debt.svg     Draw what sets what
  holdfast check debt.hf                            Find errors without running
  holdfast                                          Try things a line at a time

The exit status is 0 on success, 1 for an error in the program, 2 for bad usage or an unreadable file, and 130 after Ctrl-C.";

/// Holdfast: a scripting language where you state a relation once and it stays true
#[derive(Parser)]
#[command(name = "holdfast", version, after_help = EXAMPLES)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
pub struct CommandLine {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub run: RunArguments,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a script, then answer any questions about it (the word `run` may be left out)
    #[command(after_help = EXAMPLES)]
    Run(Box<RunArguments>),
    /// Serve a page on this machine where a script's shapes can be dragged and its variables edited
    #[command(
        after_help = "Unless told otherwise, it stops any one step of the script after 10 seconds or at 1024 MB."
    )]
    Serve {
        /// The port to listen on, in place of any free one
        #[arg(long, value_name = "N")]
        port: Option<u16>,
        #[command(flatten)]
        program: Program,
    },
    /// Report the compile errors in scripts, without running them
    Check {
        /// The scripts
        #[arg(required = true, value_name = "FILE", value_hint = ValueHint::FilePath)]
        files: Vec<PathBuf>,
        #[command(flatten)]
        strictness: Strictness,
    },
    /// Rewrite scripts in the one style
    Fmt {
        /// Scripts, or folders to search for them; with none, or `-`, standard input goes to standard output
        #[arg(value_name = "PATH", value_hint = ValueHint::AnyPath)]
        paths: Vec<PathBuf>,
        /// Change nothing, list the files that would change, and fail if there are any
        #[arg(long)]
        check: bool,
    },
    /// Be an editor's language server, on standard input and output
    Lsp {
        /// Some editors insist on passing this
        #[arg(long, hide = true)]
        stdio: bool,
        /// Run one document for the server that started this process
        #[arg(long, hide = true)]
        evaluate: bool,
    },
    /// Enter statements one at a time, and see what each changes
    Repl {
        /// A script to run first
        #[arg(value_hint = ValueHint::FilePath)]
        file: Option<PathBuf>,
        #[command(flatten)]
        settings: Settings,
    },
    /// Run a script, and print its inputs, its unknowns, how they are solved, and what is loose, spare or tight
    Inspect {
        /// Print it as JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        assignments: Assignments,
        #[command(flatten)]
        program: Program,
    },
    /// Run a script, and print its method graph in Graphviz's DOT language
    Graph {
        #[command(flatten)]
        program: Program,
    },
    /// Print a script's bytecode
    Disasm {
        /// Run the script, and print the code of its compiled plans instead
        #[arg(long)]
        plans: bool,
        #[command(flatten)]
        program: Program,
    },
    /// Print a script that makes a shell complete this command's arguments
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct RunArguments {
    #[command(flatten)]
    pub program: Program,
    /// End standard error with the solver's counters, as a line of JSON
    #[arg(long)]
    pub stats: bool,
    /// Draw what the script shows, or the table of a sweep, in this file (`-` is standard output)
    #[arg(long, value_name = "OUT", value_hint = ValueHint::FilePath, conflicts_with = "batch")]
    pub svg: Option<PathBuf>,
    #[command(flatten)]
    pub questions: Questions,
}

/// What to ask of a model after its top level has run.
#[derive(Args, Default)]
#[command(next_help_heading = "Asking the model")]
#[command(group(ArgGroup::new("rows").conflicts_with_all(["json", "explain"])))]
pub struct Questions {
    #[command(flatten)]
    pub assignments: Assignments,
    /// Print why this variable has its value
    #[arg(long, value_name = "NAME")]
    pub explain: Vec<String>,
    /// Print the variables as JSON; all other text goes to standard error
    #[arg(long)]
    pub json: bool,
    /// Solve each row of a CSV file or workbook (`-` is standard input) for its empty cells, and print the table
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, group = "rows")]
    pub batch: Option<PathBuf>,
    /// Solve for evenly spaced values (price=10..20:11) or listed ones (price=1,2,5); several make a grid
    #[arg(long, value_name = "NAME=VALUES", value_parser = Sweep::parse, group = "rows")]
    pub sweep: Vec<Sweep>,
    /// Write the table to this file: a workbook if it ends in .xlsx, or else CSV as the input was saved
    #[arg(long, value_name = "OUT", value_hint = ValueHint::FilePath, requires = "rows")]
    pub output: Option<PathBuf>,
    /// The sheet of the workbook, if it is not the first
    #[arg(long, value_name = "NAME", requires = "rows")]
    pub sheet: Option<String>,
    /// The decimal mark of the CSV file, where its numbers could be read either way
    #[arg(long, value_name = "MARK", requires = "rows")]
    pub decimal: Option<DecimalMark>,
    /// The encoding of the CSV file, if it is not UTF-8, UTF-16 or Windows-1252
    #[arg(long, value_name = "NAME", requires = "batch", value_parser = encoding_named)]
    pub encoding: Option<Assume>,
}

#[derive(Args, Default)]
pub struct Assignments {
    /// Assign to a variable, or a path such as loan.rate; several are assigned in one step
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<Assignment>,
    /// Make this the variable that moves, even if it is an input
    #[arg(long, value_name = "NAME")]
    pub solve: Vec<String>,
}

impl Questions {
    pub fn is_a_batch(&self) -> bool {
        self.batch.is_some() || !self.sweep.is_empty()
    }
}

#[derive(Clone)]
pub struct Assignment {
    pub path: String,
    pub value: String,
}

/// A script, and how to run it.
#[derive(Args)]
pub struct Program {
    /// The script, or `-` for standard input
    #[arg(required = true, value_hint = ValueHint::FilePath)]
    file: Option<PathBuf>,
    /// What the script sees as `args`; put `--` before any that starts with a dash
    #[arg(allow_negative_numbers = true)]
    pub args: Vec<String>,
    #[command(flatten)]
    pub settings: Settings,
}

#[derive(Args, Clone, Default)]
pub struct Settings {
    /// Stop the script after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// Stop the script if its values and constraints need more than this
    #[arg(long, value_name = "MB", value_parser = megabytes)]
    pub max_memory: Option<usize>,
    /// Where the numbers of `random` start from
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// Run every plan uncompiled, which is slower and gives the same results
    #[arg(long)]
    pub no_compile: bool,
    #[command(flatten)]
    pub strictness: Strictness,
}

/// What to do about warnings.
#[derive(Args, Clone, Copy, Default)]
pub struct Strictness {
    /// Exit with status 1 if there was any warning
    #[arg(long)]
    pub strict: bool,
    /// Show no warnings
    #[arg(long)]
    pub quiet: bool,
}

impl Command {
    pub fn strictness(&self) -> Strictness {
        match self {
            Self::Run(run) => run.program.settings.strictness,
            Self::Serve { program, .. }
            | Self::Inspect { program, .. }
            | Self::Graph { program }
            | Self::Disasm { program, .. } => program.settings.strictness,
            Self::Repl { settings, .. } => settings.strictness,
            Self::Check { strictness, .. } => *strictness,
            _ => Strictness::default(),
        }
    }
}

impl Settings {
    pub fn options(&self) -> Options {
        let Self { timeout, max_memory, seed, no_compile, .. } = *self;
        Options {
            timeout,
            max_memory,
            seed,
            compile_plans: !no_compile,
            files: FileAccess::Anywhere,
            ..Options::default()
        }
    }
}

impl Program {
    pub fn path(&self) -> &Path {
        self.file.as_deref().expect("clap requires the file wherever a program is run")
    }

    pub fn options(&self) -> Options {
        Options { args: self.args.clone(), ..self.settings.options() }
    }
}

fn assignment(text: &str) -> Result<Assignment, &'static str> {
    let (path, value) = text.split_once('=').ok_or("write a name, `=` and a value, as in `--set rate=0.05`")?;
    Ok(Assignment { path: path.trim().into(), value: value.into() })
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&number: &f64| number > 0.0 && number.is_finite()).ok_or("it must be a number above 0")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    Ok(Duration::try_from_secs_f64(positive(text)?).unwrap_or(Duration::MAX))
}

fn megabytes(text: &str) -> Result<usize, &'static str> {
    Ok((positive(text)? * f64::from(1 << 20)) as usize)
}
