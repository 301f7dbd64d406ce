//! Keeps the editors' lists of words equal to the compiler's.

use std::collections::BTreeSet;

use holdfast_compiler::tools::{CONTEXTUAL_KEYWORDS, KEYWORDS, built_in_names};
use regex_lite::Regex;
use serde_json::Value;

use crate::client::{items, string};

const TEXTMATE: &str = include_str!("../../editors/vscode/holdfast.tmLanguage.json");
const VIM: &str = include_str!("../../editors/neovim/syntax/holdfast.vim");

fn set<'a>(words: impl IntoIterator<Item = &'a str>) -> BTreeSet<String> {
    words.into_iter().map(String::from).collect()
}

/// The words in the first group of each pattern of a rule.
fn textmate_words(rule: &str) -> BTreeSet<String> {
    let grammar: Value = serde_json::from_str(TEXTMATE).unwrap();
    let group = Regex::new(r"\\b\(([\w|]+)\)").unwrap();
    let patterns = items(&grammar["repository"][rule]["patterns"]).map(|pattern| string(&pattern["match"]));
    set(patterns.flat_map(|pattern| group.captures(pattern).unwrap().get(1).unwrap().as_str().split('|')))
}

#[test]
fn the_textmate_grammar_has_the_compilers_words() {
    assert_eq!(textmate_words("keywords"), set(KEYWORDS.iter().copied()));
    assert_eq!(textmate_words("contextual-keywords"), set(CONTEXTUAL_KEYWORDS.iter().copied()));
    assert_eq!(textmate_words("built-ins"), set(built_in_names()));
}

#[test]
fn the_vim_syntax_has_the_compilers_words() {
    let reserved = VIM.lines().filter_map(|line| line.strip_prefix("syntax keyword "));
    assert_eq!(set(reserved.flat_map(|line| line.split(' ').skip(1))), set(KEYWORDS.iter().copied()));
    let group = Regex::new(r"<\(([\w|]+)\)").unwrap();
    let contextual = group.captures_iter(VIM).flat_map(|found| found.get(1).unwrap().as_str().split('|'));
    assert_eq!(set(contextual), set(CONTEXTUAL_KEYWORDS.iter().copied()));
}
