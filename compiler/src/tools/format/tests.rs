//! The style as snapshots, and the formatter's promises on real and random programs.

use std::fs;
use std::path::{Path, PathBuf};

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::format;
use crate::bytecode::FileId;
use crate::syntax::{self, tests::without_spans};

/// The syntax tree and the lines of the comments, unless the text has errors.
fn meaning(text: &str) -> Option<(String, Vec<&str>)> {
    let parsed = syntax::parse(FileId::default(), text);
    let comments = syntax::lex(text).1.into_iter().flat_map(|comment| text[comment].lines().map(str::trim_end));
    parsed.errors.is_empty().then(|| (without_spans(format!("{:?}", parsed.statements)), comments.collect()))
}

/// Whether the text could be formatted.
fn check(text: &str) -> bool {
    let Some(before) = meaning(text) else {
        assert!(format(text).is_err(), "{text}");
        return false;
    };
    let once = format(text).unwrap_or_else(|errors| panic!("{text}\n{errors:?}"));
    assert!(meaning(&once) == Some(before), "the meaning has changed:\n{text}\n-----\n{once}");
    let twice = format(&once).unwrap();
    assert!(once == twice, "a second run changes it:\n{text}\n-----\n{once}\n-----\n{twice}");
    assert!(once.lines().all(|line| line == line.trim_end()), "{once:?}");
    true
}

fn gallery(sources: &[&str]) -> String {
    assert!(sources.iter().all(|source| check(source)));
    sources.iter().map(|text| format!("----- source\n{text}\n----- result\n{}\n", format(text).unwrap())).collect()
}

#[test]
fn spacing() {
    let shown = gallery(&[
        "var x=-1;let  ys=[ 1,2 , ]\n\n\n\nx+=ys [0]**- 2*f (a:1 .. 2) ?",
        "fn f( a,b ){return {\"k\" :a}}\nclass A extends B{fn + (o)=A( );init{}}",
        "always priority (1) weak_spot[0]==1\nalways weak [a,b]==(c)\nalways weak[0]==\"{ a +b :>4}\"",
        "if a {b}\nelse{\n\n\tc;d\n\n}",
        "for a,b in zip(xs,ys){}\n{\n}\nsolve  for a,b{a==1;minimize b within 2}",
    ]);
    insta::assert_snapshot!(shown);
}

#[test]
fn comments() {
    let shown = gallery(&[
        "#!/usr/bin/env holdfast\n// one\n\n\n/* two\n   lines */\nvar a = 1 // a\nvar longer = 2 // b\n\na = 3      // c\n// end",
        "let xs = [ // first\n1, // one\n// own line\n2 /* two */\n// last\n]",
        "if a { // why\nb\n// more\n} // then\nelse { /* nothing */ }\nlet s = a + // plus\nb",
    ]);
    insta::assert_snapshot!(shown);
}

#[test]
fn long_lines() {
    let words = |pattern: &str, count, joint| {
        (0..count).map(|n| pattern.replace('#', &n.to_string())).collect::<Vec<_>>().join(joint)
    };
    let sources = [
        format!("let xs = [{}]", words("10#", 40, ", ")),
        format!("show(Rect({}), other)", words("argument_#: value_#", 7, ", ")),
        format!("always total == {}", words("price_# * count_#", 12, " + ")),
        format!("if {} {{ go() }} else {{ stop() }}", words("pressure_# > limit_#", 6, " and ")),
        format!("always total == sum([{} for row in rows if row.is_wanted])", words("row.column_#", 7, " * ")),
        format!("fn formula(first, second, third) = {}", words("term_#(first)", 6, " + ")),
        format!("rows.map(fn(row) {{ print({}) }})", words("row.column_#", 7, ", ")),
        format!("always stay {}", words("place_#.x", 14, ", ")),
        format!("print(\"{}\")", words("word#", 22, " ")),
        "let grid = [1, 2, 3,\n4, 5, 6]\nlet t = (a\n+ b)".into(),
    ];
    let shown = gallery(&sources.each_ref().map(String::as_str));
    insta::assert_snapshot!(shown);
}

#[test]
fn line_endings_and_a_byte_order_mark_are_kept() {
    assert_eq!(format("\u{feff}a=1 // x\r\n/* y\r\n*/\r\nb").unwrap(), "\u{feff}a = 1  // x\r\n/* y\r\n*/\r\nb\r\n");
    assert_eq!(format(" \n\n").unwrap(), "");
}

fn scripts(folder: &Path, found: &mut Vec<PathBuf>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_name().unwrap().to_string_lossy();
        if path.is_dir() && !name.starts_with('.') && !matches!(&*name, "target" | "node_modules") {
            scripts(&path, found);
        } else if name.ends_with(".hf") {
            found.push(path);
        }
    }
}

#[test]
fn every_script_in_the_repository() {
    let mut paths = Vec::new();
    scripts(&Path::new(env!("CARGO_MANIFEST_DIR")).join(".."), &mut paths);
    let formatted = paths.iter().filter(|path| fs::read_to_string(path).is_ok_and(|text| check(&text))).count();
    assert!(formatted > 250, "only {formatted} were found");
}

/// Each rule's forms. `~` is a place where a line may break, and `^` one that may hold a comment.
const GRAMMAR: &[(&str, &[&str])] = &[
    (
        "S",
        &[
            "E",
            "N = E",
            "var N = ~ E",
            "input N",
            "let N , ~ N = E",
            "N , N = E , ~ E",
            "N += E",
            "if E B",
            "if E B ~ else B",
            "for N , N in ~ E B",
            "while E B",
            "try B ~ catch N B",
            "fn N ( ~ N , ~ N ~ ) B",
            "fn N ( ) = ~ E",
            "B",
            "{ \n }",
            "always C",
            "once C",
            "during C B",
            "solve for N , ~ N { C \n C }",
            "return E",
            "import N , N , from \"a.hf\"",
            "class A extends Z { var N = E ; fn - ( N ) = E \n \n always C \n init B }",
            "constraint c ( N ) { N = E }",
        ],
    ),
    ("B", &["{ }", "{ S }", "{ ~ S ; S ~ }", "{ ^ \n S ^ \n \n \n S ; \n }"]),
    (
        "C",
        &[
            "N == ~ E",
            "weak N <= E",
            "priority ( ~ E ~ ) N == E",
            "strong [ N ] == E",
            "stay N , ~ N . x",
            "{ C ; C }",
            "minimize N within E",
            "for N in E { ~ C ~ }",
            "least_squares { N == E weight E \n C }",
        ],
    ),
    (
        "E",
        &[
            "N",
            "1.5",
            "E + ~ E",
            "E * ^ E",
            "E == ~ E",
            "E and ~ E",
            "E or E",
            "E .. ~ E",
            "E ** - E",
            "not E",
            "( ~ E ~ )",
            "( ~ N ~ - ~ E )",
            "N ( )",
            "N ( ~ E , ~ N : ~ E ~ )",
            "N ( E )",
            "N [ ~ E ~ ] ?",
            "N . N ( E , ~ ) . N",
            "[ ~ ]",
            "[ ~ E ~ , ~ E , ~ E , ~ ]",
            "[ 1 , 2 , ~ - 3 , N , N , N ]",
            "[ ~ E ~ for N , N in E ~ if E ~ ]",
            "( { ~ \"k\" : ~ E , ~ N : E ~ } )",
            "if N { { ~ 1 : E , ~ 2 : E ~ } } else B",
            "N ( E , fn ( N ) B )",
            "( fn ( ) = E )",
            "N ( always C )",
            "\"text_{N:>4}_é\"",
        ],
    ),
    ("N", &["x", "weight", "a_name_of_some_length", "a_name_that_is_so_long_that_few_of_them_fill_a_line"]),
    (
        "~",
        &[
            "",
            "",
            "",
            "",
            "",
            "",
            "",
            "",
            "",
            "",
            "",
            "",
            "\n",
            "\n\n",
            "// c\n",
            "\n// c\n",
            "/* c */",
            "/* c\n */",
            "\n/* c */",
        ],
    ),
    ("^", &["", "", "", "/* c */"]),
];

/// Once the choices run out, each rule takes its first form.
fn expand(word: &str, choices: &mut impl Iterator<Item = usize>, text: &mut String) {
    match GRAMMAR.iter().find(|(name, _)| *name == word) {
        Some((_, forms)) => {
            let form = forms[choices.next().unwrap_or(0) % forms.len()];
            form.split(' ').for_each(|word| expand(word, choices, text));
        }
        None => text.extend([word, " "]),
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn random_programs(choices in prop::collection::vec(0..1000usize, 1..80), ending in select(&["\n", "\r\n"])) {
        let (mut choices, mut text) = (choices.into_iter().peekable(), String::new());
        while choices.peek().is_some() {
            expand("S", &mut choices, &mut text);
            text.push('\n');
        }
        prop_assume!(check(&text.replace('\n', ending)));
    }
}
